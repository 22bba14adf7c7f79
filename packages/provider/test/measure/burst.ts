// Starts many reads at once, with default options, against a server in another process that answers after 100 ms.
// npx tsx --expose-gc packages/provider/test/measure/burst.ts [count] [http|ws|batch]
import { fork } from "node:child_process"
import { once } from "node:events"
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { Eth, Provider } from "@effect-web3/provider"
import { Effect } from "effect"
import { WebSocketServer } from "ws"

const serve = () => {
  const answer = (text: string, send: (text: string) => void) => {
    const body = JSON.parse(text)
    const reply = ({ id }: any) => ({ jsonrpc: "2.0", id, result: "0x1" })
    setTimeout(send, 100, JSON.stringify(Array.isArray(body) ? body.map(reply) : reply(body)))
  }
  const server = createServer(async (request, response) =>
    answer(Buffer.concat(await request.toArray()).toString(), (text) => response.end(text))
  )
  new WebSocketServer({ server }).on("connection", (socket) =>
    socket.on("message", (data) => answer(String(data), (text) => socket.send(text)))
  )
  server.listen(0, "127.0.0.1", () => process.send!((server.address() as AddressInfo).port))
  process.on("disconnect", () => process.exit())
}

const measure = async (count: number, kind: string) => {
  const server = fork(new URL(import.meta.url), ["serve"])
  const [port] = await once(server, "message")
  const megabytes = (bytes: number) => Math.round(bytes / 2 ** 20)
  const live = () => {
    globalThis.gc!()
    return process.memoryUsage().heapUsed
  }
  const [heapBefore, cpuBefore, startedAt] = [live(), process.cpuUsage(), performance.now()]
  let [served, peak] = [0, 0]
  const read = Effect.map(Eth.getBalance(`0x${"11".repeat(20)}`), () => {
    if (served++ === 1000) peak = live()
  })
  await Effect.replicateEffect(Effect.ignore(read), count, { concurrency: "unbounded", discard: true }).pipe(
    Effect.provide(
      Provider.layer({ url: `${kind === "ws" ? "ws" : "http"}://127.0.0.1:${port}`, batch: kind === "batch" })
    ),
    Effect.runPromise
  )
  const { system, user } = process.cpuUsage(cpuBefore)
  console.log({
    served,
    seconds: Math.round((performance.now() - startedAt) / 1000),
    cpuSeconds: Math.round((system + user) / 1e5) / 10,
    liveHeapMB: megabytes(peak - heapBefore),
    heapAfterMB: megabytes(live() - heapBefore),
    peakRssMB: megabytes(process.resourceUsage().maxRSS * 1024)
  })
  server.disconnect()
}

const [first = "100000", kind = "http"] = process.argv.slice(2)
if (first === "serve") serve()
else await measure(Number(first), kind)
