/** As the trace and the panel write it: upper-case hex, with no separators. */
export function uidText({ uid }: { readonly uid: Uint8Array }): string {
  return Buffer.from(uid).toString("hex").toUpperCase();
}
