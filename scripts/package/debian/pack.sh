# Makes the package $2 of the tree $1.
(
  cd "$1"
  ln -s manetctl usr/share/bash-completion/completions/manetd
  # The bundles are run by the launchers, with the Node that is meant for them.
  sed -i '1{/^#!/d}' usr/lib/manetd/*.cjs
  find . -type d -exec chmod 755 {} +
  find . -type f -exec chmod 644 {} +
  find usr/bin/* DEBIAN/p* -exec chmod 755 {} +
  find usr/lib/manetd -maxdepth 1 -name node -exec chmod 755 {} +
  find usr lib -type f -exec md5sum {} + | sort -k 2 >DEBIAN/md5sums
)
# xz would be smaller, and much slower to make and for a Pi to unpack.
dpkg-deb --root-owner-group -Zgzip -z6 --build "$1" "$2"
