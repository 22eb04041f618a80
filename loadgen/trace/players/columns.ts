import { InvalidArgumentError } from 'commander';
import { type Choice, columnNamed } from '../input/header.ts';
import { SECONDS } from '../input/values.ts';
import { VIDEO_TITLES } from '../read-catalogue.ts';

/** Where there is no session, a person stands for one, and long silences part their visits. */
export const PERSON_TITLES = ['viewerid', 'userid', 'username', 'user', 'viewer', 'actor', 'actorid', 'anonymousid'];

/** In Snapseek's own layout, further columns are the user's business. */
const EXTRA = { optional: true, unless: ['froms', 'tos'] };

export const COLUMNS = {
  t_s: {
    titles: ['ts', ['t', 'time', 'timestamp', 'datetime', 'eventtime', 'eventtimestamp', 'createdat', 'walltime']],
    units: SECONDS,
    hint: ' If the other is the playhead, add --column position=TITLE.',
  },
  /** For a clock that has only the time of day. */
  date: { titles: ['date', 'eventdate'], ...EXTRA },
  session: { titles: ['session', 'sessionid', 'viewid', 'playbackid', 'playid', ...PERSON_TITLES] },
  video: {
    titles: [
      ...VIDEO_TITLES,
      'mediaid',
      'contentid',
      'assetid',
      'contentassetid',
      'videourl',
      'currentsrc',
      'objectid',
      'object',
      'videotitle',
    ],
  },
  event: { titles: ['event', 'eventtype', 'action', 'eventname', 'verb', 'verbid', 'type'] },
  from_s: { titles: ['from', ['oldtime', 'timefrom', 'seekfrom', 'fromposition']], units: SECONDS, optional: true },
  to_s: {
    titles: ['to', ['newtime', 'timeto', 'seekto', 'toposition', 'seekposition']],
    units: SECONDS,
    optional: true,
  },
  position: {
    titles: [
      [
        'position',
        'currenttime',
        'playhead',
        'playheadtime',
        'playheadposition',
        'videoposition',
        'videocurrenttime',
        'videoplayhead',
        'mediatime',
      ],
    ],
    units: SECONDS,
    ...EXTRA,
  },
  // A bare "duration" is as often the event's as the video's.
  duration_s: { titles: ['videoduration', 'videolength', 'mediaduration', 'totallength'], units: SECONDS, ...EXTRA },
  rate: { titles: ['playbackrate', 'playbackspeed', 'newspeed'], ...EXTRA },
};

export type ColumnName = keyof typeof COLUMNS;
export type ChosenColumns = Readonly<Partial<Record<ColumnName, Choice>>>;

/** Reads `--column to_ms=target`. */
export function chooseColumn(text: string, earlier: ChosenColumns = {}): ChosenColumns {
  const [, name = '', title = ''] = /^([^=]*)=(.*)$/s.exec(text) ?? [];
  const column = columnNamed(name, COLUMNS);
  if (!column || (title.trim() === '' && !('optional' in COLUMNS[column.name]))) {
    throw new InvalidArgumentError(`It must be NAME=TITLE, where NAME is one of ${Object.keys(COLUMNS).join(', ')}.`);
  }
  return { ...earlier, [column.name]: { title: title.trim(), unit: column.unit } };
}
