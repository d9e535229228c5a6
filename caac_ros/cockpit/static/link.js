// The connection to the program that served this page.

const TOO_BIG = 1009;

/** Calls `handlers[message.type]` for each message, and `onClose(why)` once. Returns `send`. */
export function connect(handlers, onClose) {
  const socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
  let refusal = "";
  socket.onmessage = (event) => {
    const message = JSON.parse(event.data);
    if (message.type === "refused") refusal = message.reason;
    else handlers[message.type](message);
  };
  socket.onclose = ({ code }) => {
    if (refusal) onClose(`Disconnected: ${refusal}.`);
    else if (code === TOO_BIG) onClose("Disconnected: a message was over the size limit.");
    else onClose("The program has stopped. Start it again and open the address that it prints.");
  };
  return (message) => {
    if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
  };
}
