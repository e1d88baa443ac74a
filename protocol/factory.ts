/** The factory values of the settings that bootloader mode needs too. */
export const Factory = Object.freeze({
  DEFRLY: 1,
  SIL: 0,
  IP: "192.168.7.200",
  NM: "255.255.255.0",
  GW: "192.168.7.1",
  WS: "192.168.7.191",
  WN: "",
  DNS: 0,
  NS: "8.8.8.8",
  RTR: 2000,
  RCR: 3,
});

export type CommonSettings = {
  [Name in keyof typeof Factory]: (typeof Factory)[Name] extends number ? number : string;
};
