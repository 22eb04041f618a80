// Libraries that list bots take every agent but a browser's for one, and so would drop VLC, ExoPlayer and televisions.

/** CUBOT makes phones. */
const CRAWLER =
  /(?<!cu)bot\b|crawl|spider|slurp|facebookexternalhit|meta-external|^whatsapp|google(?:other|-inspectiontool)|mediapartners|archiver|preview/i;
const MONITOR =
  /kube-probe|healthcheck|health-check|googlehc|pingdom|statuscake|uptime|site24x7|zabbix|nagios|check_http|blackbox|datadog|prometheus|zgrab|censys/i;
const DOWNLOADER =
  /^(?:curl|wget|aria2|axel|rclone|lftp|python|aiohttp|go-http-client|libwww|java\/|aws-cli|aws-sdk|boto|postman|httpie)|powershell|downloadmanager|download manager|jdownloader|yt-dlp|youtube-dl/i;

/** What a user agent shows its request to be, if not a viewer's. */
export function nonViewer(agent = ''): 'crawler' | 'probe' | 'download' | undefined {
  if (MONITOR.test(agent)) return 'probe';
  if (CRAWLER.test(agent)) return 'crawler';
  return DOWNLOADER.test(agent) ? 'download' : undefined;
}
