// The other process: a node that answers from nothing but the request, and an anvil whose requests are counted.
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { Effect } from "effect"
import { Devnet, FaultProxy } from "effect-web3/devnet"
import { WebSocketServer } from "ws"
import { header, logsOf, quantity, times, word } from "./inputs.js"

export interface Endpoints {
  readonly url: string
  readonly anvil: string
  readonly keys: ReadonlyArray<`0x${string}`>
}

const head = 1_000_000_000

const main = Effect.gen(function* () {
  const devnet = yield* Devnet.make({ blockTime: "500 millis" })
  const proxy = yield* FaultProxy.make(devnet.url)

  const methods: Record<string, (...params: Array<never>) => unknown> = {
    eth_chainId: () => "0x1",
    eth_blockNumber: () => quantity(head),
    eth_getBlockByNumber: (block: string) => header(block.startsWith("0x") ? Number(block) : head),
    // A balance is the start of its holder's address.
    eth_call: ({ data }: { data: string }) => word(`0x${data.slice(34, 58)}`),
    eth_getCode: (_: string, block: string) => `0x${"60".repeat(Number(block))}`,
    eth_getLogs: ({ address, fromBlock, toBlock }: Record<"address" | "fromBlock" | "toBlock", string>) =>
      times(Number(toBlock) - Number(fromBlock) + 1, (index) =>
        logsOf([address].flat()[0]!, Number(fromBlock) + index)
      ).flat(),
    bench_takeCount: () => Effect.runSync(Effect.zipLeft(proxy.count(), proxy.resetCounts))
  }

  type Call = { readonly id: unknown; readonly method: string; readonly params?: Array<never> }
  const answerOne = ({ id, method, params = [] }: Call) =>
    method in methods
      ? { jsonrpc: "2.0", id, result: methods[method]!(...params) }
      : { jsonrpc: "2.0", id, error: { code: -32601, message: "Method not found" } }
  const answer = (body: string): string => {
    const message: Call | Array<Call> = JSON.parse(body)
    return JSON.stringify(Array.isArray(message) ? message.map(answerOne) : answerOne(message))
  }

  const server = createServer({ keepAliveTimeout: 120_000 }, (request, response) => {
    const chunks: Array<Buffer> = []
    request.on("data", (chunk) => chunks.push(chunk))
    request.on("end", () =>
      response.setHeader("content-type", "application/json").end(answer(String(Buffer.concat(chunks))))
    )
  })
  new WebSocketServer({ server }).on("connection", (socket) =>
    socket.on("message", (message) => socket.send(answer(String(message))))
  )
  server.listen(0, "127.0.0.1", () => {
    const endpoints: Endpoints = {
      url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
      anvil: proxy.url,
      keys: devnet.accounts.map((account) => account.privateKey)
    }
    process.send!(endpoints)
  })
  yield* Effect.async<void>((resume) => void process.once("disconnect", () => resume(Effect.void)))
})

await Effect.runPromise(Effect.scoped(main))
process.exit()
