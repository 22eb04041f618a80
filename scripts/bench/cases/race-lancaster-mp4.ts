import { race } from '../race/race.ts';

export default race('Lancaster', 'MP4');
