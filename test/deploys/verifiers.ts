// Etherscan's and Sourcify's APIs on loopback. Each compiles what it is given and compares that with the chain.
import { randomUUID } from "node:crypto"
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { text } from "node:stream/consumers"
import { Effect } from "effect"
import { solc } from "./support.js"

export const apiKey = "SECRETKEY123"

const implementationSlot = "0x360894a13ba1a3210667c828492db98dca3e2076cc3735a920a3ca505d382bbc"

const withoutHash = (code: string) => code.replaceAll(/697066735822\w{68}/g, "")

type Reply = readonly [status: number, body: unknown]

export const verifiers = (nodeUrl: string, chainId: number) =>
  Effect.gen(function* () {
    const rpc = async (method: string, ...params: Array<unknown>): Promise<any> => {
      const init = { method: "POST", headers: { "content-type": "application/json" } }
      const response = await fetch(nodeUrl, {
        ...init,
        body: JSON.stringify({ jsonrpc: "2.0", id: 1, method, params })
      })
      return ((await response.json()) as any).result
    }

    /** The creations of all transactions, those made by contracts too. */
    const initCodeOf = async (address: string): Promise<string> => {
      const traces = await rpc("trace_filter", { fromBlock: "0x0", toBlock: await rpc("eth_blockNumber") })
      return traces.find(({ result }: any) => result?.address === address).action.init.slice(2)
    }

    const matches = async (address: string, version: string, input: any, contract: string, args?: string) => {
      const [source, name] = contract.split(":") as [string, string]
      const settings = { ...input.settings, outputSelection: { [source]: { [name]: ["evm.bytecode.object"] } } }
      const made = solc(version, { ...input, settings }).contracts?.[source]?.[name]?.evm.bytecode.object
      if (!made) return false
      const initCode = await initCodeOf(address)
      const isSame = withoutHash(initCode.slice(0, made.length)) === withoutHash(made)
      return isSame && (args === undefined || initCode.slice(made.length) === args)
    }

    const state = {
      etherscan: new Map<string, any>(),
      sourcify: new Set<string>(),
      links: new Map<string, string>(),
      submissions: 0,
      requests: 0,
      /** Answers in place of the service, when it gives a reply. */
      fault: (_action: string): Reply | undefined => undefined
    }
    // A job is pending when it is first asked for.
    const jobs = new Map<string, Array<Reply>>()
    const queue = (pending: Reply, result: Reply) => {
      const id = randomUUID()
      jobs.set(id, [pending, result])
      return id
    }
    const poll = (id: string) => (jobs.get(id)!.length > 1 ? jobs.get(id)!.shift()! : jobs.get(id)![0]!)

    const ok = (result: unknown): Reply => [200, { status: "1", message: "OK", result }]
    const notOk = (result: string): Reply => [200, { status: "0", message: "NOTOK", result }]

    const etherscan = async ({ searchParams: query }: URL, body: string): Promise<Reply> => {
      const given = Object.fromEntries([...query, ...new URLSearchParams(body)]) as any
      if (query.get("chainid") !== String(chainId)) return notOk("Missing or unsupported chainid parameter")
      if (given.apikey !== apiKey) return notOk(`Invalid API Key ${given.apikey}`)
      const { action, address = given.contractaddress } = given
      const fault = state.fault(action)
      if (fault) return fault
      if (action === "getsourcecode") {
        return ok([
          { SourceCode: state.etherscan.has(address) ? "{}" : "", Implementation: state.links.get(address) ?? "" }
        ])
      }
      if (action === "verifysourcecode") {
        if (state.etherscan.has(address)) return notOk("Contract source code already verified")
        state.submissions++
        const input = JSON.parse(given.sourceCode)
        const version = given.compilerversion.slice(1)
        const isGood = await matches(address, version, input, given.contractname, given.constructorArguments)
        if (isGood) state.etherscan.set(address, input)
        return ok(queue(notOk("Pending in queue"), isGood ? ok("Pass - Verified") : notOk("Fail - Unable to verify")))
      }
      if (action !== "verifyproxycontract") return poll(given.guid)
      const actual = `0x${(await rpc("eth_getStorageAt", address, implementationSlot, "latest")).slice(-40)}`
      const isGood = actual === given.expectedimplementation && state.etherscan.has(actual)
      if (isGood) state.links.set(address, actual)
      return ok(
        queue(notOk("Pending in queue"), isGood ? ok("Successfully updated") : notOk("No verified implementation"))
      )
    }

    const sourcify = async ({ pathname }: URL, body: string): Promise<Reply> => {
      const [, , , action, id, address] = pathname.split("/") as Array<string>
      const fault = state.fault(action!)
      if (fault) return fault
      if (address === undefined) return poll(id!)
      if (id !== String(chainId)) return [400, { customCode: "unsupported_chain", message: "No such chain" }]
      const isKnown = state.sourcify.has(address)
      if (action === "contract") return isKnown ? [200, { match: "match" }] : [404, { match: null }]
      if (isKnown) return [409, { customCode: "already_verified", message: "It is verified" }]
      state.submissions++
      const { compilerVersion, contractIdentifier, stdJsonInput } = JSON.parse(body)
      const isGood = await matches(address, compilerVersion, stdJsonInput, contractIdentifier)
      if (isGood) state.sourcify.add(address)
      const error = isGood ? undefined : { customCode: "no_match", message: "The bytecodes do not match" }
      const result = { isJobCompleted: true, contract: { match: isGood ? "match" : null }, error }
      return [202, { verificationId: queue([200, { isJobCompleted: false }], [200, result]) }]
    }

    const server = createServer(async (request, response) => {
      state.requests++
      const url = new URL(request.url!, "http://127.0.0.1")
      const [status, body] = await text(request)
        .then((body) => (url.pathname.startsWith("/server/") ? sourcify : etherscan)(url, body))
        .catch((error): Reply => [400, { message: String(error) }])
      response.writeHead(status, { "content-type": "application/json", connection: "close" }).end(JSON.stringify(body))
    })
    yield* Effect.acquireRelease(
      Effect.async<void>((resume) => void server.listen(0, "127.0.0.1", () => resume(Effect.void))),
      () => Effect.sync(() => server.close().closeAllConnections())
    )
    const base = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
    return { state, flags: ["--etherscan-url", `${base}/v2/api`, "--sourcify-url", `${base}/server`] }
  })
