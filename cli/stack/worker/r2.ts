import { roundTrip } from './calls.ts';
import { intercept } from './intercept.ts';
import { counts, placement } from './isolate.ts';

const { far, r2Tail, write } = placement.distance;

function bytesAsked(object: R2Object | null): number {
  if (!object || !('body' in object)) return 0;
  return object.range && 'length' in object.range ? (object.range.length ?? object.size) : object.size;
}

/** An R2 bucket, or a multipart upload to one, at its distance. */
export function distantR2<Target extends object>(target: Target, isOrigin = false): Target {
  return intercept(target, (method, proceed) => {
    if (method === 'resumeMultipartUpload') return distantR2(proceed() as R2MultipartUpload);
    const isRead = method === 'get' || method === 'head';
    const isQuick = isRead || method === 'list';
    return roundTrip(isQuick ? far : write, isQuick ? r2Tail : undefined, async () => {
      if (isRead) counts.r2ClassB++;
      else if (method === 'delete' || method === 'abort') counts.r2Deletes++;
      else counts.r2ClassA++;
      const result = await proceed();
      if (isOrigin && isRead) counts.originBucketBytes += bytesAsked(result as R2Object | null);
      return method === 'createMultipartUpload' ? distantR2(result as R2MultipartUpload) : result;
    });
  });
}
