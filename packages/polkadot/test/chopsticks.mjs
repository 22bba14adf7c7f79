// Serves a real runtime, run by Chopsticks from its genesis, over HTTP and WebSocket on loopback. Prints its port.
import { createServer } from "node:http"
import { Socket } from "node:net"
import { allHandlers, BuildBlockMode, GenesisProvider, setup } from "@acala-network/chopsticks-core"
import { chainSpec } from "@substrate/connect-known-chains/rococo_v2_2_asset_hub"
import { WebSocketServer } from "ws"

// All that it needs is in the chain's specification.
Socket.prototype.connect = () => {
  throw new Error("This node makes no connections")
}
process.stdin.on("end", () => process.exit()).resume()

const { genesis, id, name, properties } = JSON.parse(chainSpec)
// No block can be built without Timestamp.Now.
const top = {
  ...genesis.raw.top,
  "0xf0c365c3cf59d671eb72da0e7a4113c49f1f0515f462cdcf84e0f1d6045dfcbb": "0x00a8da769b010000"
}
const chain = await setup({
  genesis: new GenesisProvider({ id, name, properties, genesis: { raw: { top } } }),
  buildBlockMode: BuildBlockMode.Instant,
  mockSignatureHost: false
})

const answer = async (text, subscriptions) => {
  const { id, method, params = [] } = JSON.parse(text)
  try {
    if (!Object.hasOwn(allHandlers, method)) throw { code: -32601, message: "Method not found" }
    return JSON.stringify({
      jsonrpc: "2.0",
      id,
      result: (await allHandlers[method]({ chain }, params, subscriptions)) ?? null
    })
  } catch ({ code = -32603, message }) {
    return JSON.stringify({ jsonrpc: "2.0", id, error: { code, message } })
  }
}

const server = createServer(async (request, response) =>
  response.end(await answer(Buffer.concat(await request.toArray())))
)
new WebSocketServer({ server }).on("connection", (socket) => {
  const cancels = new Map()
  const subscribe = (method, subscription, cancel) => {
    cancels.set(subscription, cancel)
    const push = (result) => socket.send(JSON.stringify({ jsonrpc: "2.0", method, params: { subscription, result } }))
    // Never ahead of the answer that names the subscription.
    return (result) => setImmediate(push, result)
  }
  const unsubscribe = (subscription) => cancels.get(subscription)?.()
  socket.on("message", async (text) => socket.send(await answer(text, { subscribe, unsubscribe })))
  socket.on("error", () => socket.terminate()).on("close", () => [...cancels.keys()].map(unsubscribe))
})
server.listen(0, "127.0.0.1", () => console.log(`port ${server.address().port}`))
