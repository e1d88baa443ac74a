/** As signed images name the virtual board. */
export const BOARD_NAME = "sim";
