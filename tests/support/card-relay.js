const { withCrc } = require("#sim/models/cards/air");

const isInformation = (pcb) => (pcb & 0xe2) === 0x02;

/**
 * A card behind a relay that sees each of its ISO 14443-4 answers, and may change it under a right CRC. `change` gets
 * the answer and the wrapped command's code, and returns the answer to send.
 */
function relayed(card, change) {
  return {
    get uid() {
      return card.uid;
    },
    enterField: () => card.enterField(),
    losePower: () => card.losePower(),
    hear(frame) {
      const answer = card.hear(frame);
      if (!answer || !isInformation(frame.bytes[0]) || frame.bytes[1] !== 0x90) return answer;
      const changed = change(Buffer.from(answer.bytes.subarray(1, -2)), frame.bytes[2]);
      return { ...answer, ...withCrc([answer.bytes[0], ...changed]) };
    },
  };
}

/** The card, and the codes of the commands that it has been sent, in hex. */
function overheard(card) {
  const codes = [];
  const note = (answer, code) => (codes.push(Buffer.of(code).toString("hex").toUpperCase()), answer);
  return { card: relayed(card, note), codes };
}

module.exports = { overheard, relayed };
