/** The file itself is the cause, so trying again is pointless. The message is shown to the operator. */
export class Unindexable extends Error {}
