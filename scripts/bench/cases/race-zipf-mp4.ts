import { race } from '../race/race.ts';

export default race('Zipf', 'MP4');
