// Usage: osc_client.mjs udp|tcp PORT
// Talks to the daemon with the library inside Open Stage Control, and prints what it hears as JSON.
import osc from "osc";

const [transport, port] = [process.argv[2], Number(process.argv[3])];
const link = transport === "udp"
  ? new osc.UDPPort({ localAddress: "127.0.0.1", localPort: 0, remoteAddress: "127.0.0.1", remotePort: port })
  : new osc.TCPSocketPort({ address: "127.0.0.1", port });
const heard = [];

link.on("ready", () => {
  link.send({ timeTag: osc.timeTag(0), packets: [
    { address: "/main/a/cutoff", args: [1234.5] },
    { address: "/main/b/mode", args: ["hp12"] },
    { address: "/3/xy", args: [0.5, 0.25] },
  ] });
  link.send({ address: "/main/a/cutoff" });
  link.send({ address: "/sweepd/subscribe" });
});
link.on("message", ({ address, args }) => {
  heard.push([address, ...args]);
  if (address !== "/3/xy") return;
  console.log(JSON.stringify(heard));
  link.close();
  process.exit(0);
});
link.open();
