import type { ClientsConfig } from '../../config/clients.ts';
import type { Device } from '../../linux/devices.ts';
import { HelperFiles } from './files.ts';
import { Helper } from './helper.ts';

/** The access point, on a radio of its own. */
export class Hostapd {
  readonly helper: Helper;
  private readonly file: string;
  private readonly files = new HelperFiles();

  constructor(stem: string) {
    this.file = `${stem}.hostapd`;
    this.helper = new Helper('hostapd', this.file);
  }

  async keep({ name, index }: Device, { ssid, password, channel }: ClientsConfig): Promise<void> {
    const security = ['wpa=2', 'wpa_key_mgmt=WPA-PSK', 'rsn_pairwise=CCMP'];
    const lines = [
      `interface=${name}`,
      `ssid2=${Buffer.from(ssid).toString('hex')}`,
      'utf8_ssid=1',
      `hw_mode=${channel < 14 ? 'g' : 'a'}`,
      `channel=${channel}`,
      'ieee80211n=1',
      'wmm_enabled=1',
      // Warnings alone, or each phone that comes and goes would wake the daemon.
      'logger_stdout_level=4',
      ...(password === undefined ? [] : [...security, `wpa_passphrase=${password}`]),
    ];
    this.files.write(this.file, `${lines.join('\n')}\n`);
    await this.helper.keep([], [index, lines]);
  }

  async stop(): Promise<void> {
    await this.helper.stop();
    this.files.remove();
  }
}
