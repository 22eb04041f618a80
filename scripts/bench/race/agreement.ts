export const agreementRows = async (_f: unknown, _l: unknown, _d: unknown, heat: { counts: object }, _o: unknown) => [
  { measure: 'counts', result: JSON.stringify(heat.counts) },
];
