import type { Profile } from '../input/table-reader.ts';
import type { ColumnName } from './columns.ts';

const VIDEO_EXTENSION = 'extensions.https://w3id.org/xapi/video/extensions';

/** `root` is where the statement lies in the record. */
function xapi(root: string): Profile<ColumnName> {
  const under = (...paths: string[]) => paths.map((path) => root + path);
  const actor = ['account.name', 'mbox', 'mbox_sha1sum', 'openid'].map((path) => `actor.${path}`);
  return {
    name: 'xAPI',
    recognises: (record) => record.has(`${root}verb.id`),
    paths: {
      t_s: under('timestamp', 'stored'),
      session: under(`context.${VIDEO_EXTENSION}/session-id`, ...actor, 'context.registration'),
      video: under('object.id'),
      event: under('verb.id'),
      from_s: under(`result.${VIDEO_EXTENSION}/time-from`),
      to_s: under(`result.${VIDEO_EXTENSION}/time-to`),
      position: under(`result.${VIDEO_EXTENSION}/time`),
      duration_s: under(`context.${VIDEO_EXTENSION}/length`, `result.${VIDEO_EXTENSION}/length`),
      rate: under(`context.${VIDEO_EXTENSION}/speed`),
    },
  };
}

const openEdx: Profile<ColumnName> = {
  name: 'Open edX',
  recognises: (record) => record.has('event_type') && (record.has('event_source') || record.has('event.id')),
  paths: {
    t_s: ['time', 'timestamp'],
    session: ['session', 'context.user_id', 'username'],
    video: ['event.id'],
    event: ['event_type', 'name'],
    from_s: ['event.old_time'],
    to_s: ['event.new_time'],
    position: ['event.currentTime', 'event.current_time'],
    duration_s: ['event.duration'],
    rate: ['event.new_speed'],
  },
};

export const PROFILES = [xapi(''), xapi('statement.'), openEdx];
