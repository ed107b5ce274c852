// A BACnet client. Each line in is [method, ...arguments] as JSON; each line out is the answer.
// Usage: node bacnet_client.mjs OWN_ADDRESS OWN_PORT TARGET_PORT TIMEOUT_MS
import { createInterface } from "node:readline";
import library from "@bacnet-js/client";

const [address, port, targetPort, timeout] = process.argv.slice(2);
const client = new library.default({
  interface: address,
  broadcastAddress: address,
  port: Number(port),
  apduTimeout: Number(timeout),
});
const target = { address: `127.0.0.1:${targetPort}` };
client.on("covNotifyUnconfirmed", (message) => {
  const [value, flags] = message.payload.values.map((property) => property.value[0].value);
  console.log(`flags ${flags.value[0]}`);
  console.log(`notified ${JSON.stringify(value)}`);
});

for await (const line of createInterface({ input: process.stdin })) {
  const [method, ...parameters] = JSON.parse(line);
  try {
    console.log(JSON.stringify({ result: (await client[method](target, ...parameters)) ?? true }));
  } catch (error) {
    console.log(JSON.stringify({ error: error.message }));
  }
}
client.close();
