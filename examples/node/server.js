// An Orbit server in Node, with one member. suite.js tests it with a virtual reader.
const { createServer } = require("node:http");

const MEMBERS = ["EA8740BF"];

function commandsFor(query) {
  // A new reader's relay is disabled until its server says otherwise.
  if (query.get("cmd") === "PU") return ["RLY=1"];
  if (query.get("cmd") !== "CO") return [];
  return MEMBERS.includes(query.get("uid")) ? ["GRNT=03"] : ["DENY", "LED1=1000"];
}

function createDoorServer() {
  return createServer((request, response) => {
    const query = new URLSearchParams(request.url.split("?")[1]);
    response.end(`<ORBIT>\n${commandsFor(query).join("\n")}\n</ORBIT>`);
  });
}

module.exports = { createDoorServer };
