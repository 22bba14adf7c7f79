import { once } from "node:events"
import type { ServerResponse } from "node:http"
import { describe, expect, it, layer } from "@effect/vitest"
import { Devnet } from "@effect-web3/devnet"
import { Ens } from "@effect-web3/ens"
import { Address, type Hex } from "@effect-web3/primitives"
import { Deferred, Effect, Fiber, Option } from "effect"
import { Interface, namehash } from "ethers"
import { createClient, http } from "viem"
import { getEnsAddress } from "viem/ens"
import { type Lookup, makeGateways } from "../src/internal/gateways.js"
import { Settings } from "../src/internal/settings.js"
import { bob, chain, Deployment, me, registerOffchain, routes, serve, via } from "./support.js"

const word = (address: Address) => `0x${address.slice(2).padStart(64, "0")}`
const answer = (data: string) => (response: ServerResponse) => response.end(JSON.stringify({ data }))
const refuse = (status: number) => (response: ServerResponse) => response.writeHead(status).end('{"message":"no"}')
const redirect = (location: string) => (response: ServerResponse) => response.writeHead(307, { location }).end()

let names = 0

/** A name whose resolver names these gateways. */
const nameWith = (...urls: ReadonlyArray<string>) =>
  Effect.suspend(() => {
    const name = `off${names++}.eth`
    return Effect.as(registerOffchain(name, urls), `sub.${name}`)
  })

layer(chain, { excludeTestServices: true })("off-chain lookups", (it) => {
  describe.each(routes)("through the %s", (route) => {
    const failure = (name: string, gateways?: Ens.Options["gateways"]) =>
      via(route, gateways)(Effect.flip(Ens.resolve(name)))

    it.scoped("uses GET or POST, and goes on to the next gateway after a 5xx", () =>
      Effect.gen(function* () {
        const [down, up] = yield* Effect.all([serve(refuse(503)), serve(answer(word(bob)))])
        const name = `order${names++}.eth`
        const byName = `http://localhost:${up.port}`
        const sender = yield* registerOffchain(name, [`${down.origin}/{sender}/{data}.json`, `${byName}/{sender}`])
        expect(yield* via(route, { allow: [down.origin, `${byName}/`] })(Ens.resolve(name))).toBe(bob)
        const data = `0x3b3b57de${namehash(name).slice(2)}`
        expect(down.seen).toEqual([{ method: "GET", path: `/${sender}/${data}.json`, body: "" }])
        expect(up.seen).toEqual([{ method: "POST", path: `/${sender}`, body: JSON.stringify({ data, sender }) }])
      })
    )

    it.scoped("takes a 4xx as the answer, and shows only the gateway's origin", () =>
      Effect.gen(function* () {
        const [first, second] = yield* Effect.all([serve(refuse(404)), serve(answer(word(bob)))])
        const name = yield* nameWith(`${first.origin}/key`, second.origin)
        const error = yield* failure(name, { allow: [first.origin, second.origin] })
        expect(error).toMatchObject({ _tag: "OffchainLookupError", reason: "Status", status: 404, isTransient: false })
        expect(error.message).toBe(`The off-chain lookup at ${first.origin} failed: HTTP 404: "no"`)
        expect(second.seen).toEqual([])
      })
    )

    it.scoped("connects to no private host, however it is written", () =>
      Effect.gen(function* () {
        const { connections, origin, port } = yield* serve(answer(word(bob)))
        const hosts = ["127.0.0.1", "localhost", "2130706433", "0x7f.1", "[::ffff:127.0.0.1]", "user@127.0.0.1"]
        const urls = [origin, `ws://127.0.0.1:${port}`, `blob:${origin}/a`]
        // A gateway that failed in another way than Forbidden would be the one reported, as it is transient.
        const name = yield* nameWith(...hosts.map((host) => `https://${host}:${port}/{data}`), ...urls)
        expect(yield* failure(name)).toMatchObject({
          reason: "Forbidden",
          detail: expect.stringMatching(/not a public/)
        })
        expect(yield* failure(name, false)).toMatchObject({
          reason: "Forbidden",
          detail: expect.stringMatching(/off$/)
        })
        expect(connections()).toBe(0)
      })
    )

    it.scoped("stops a resolver that keeps asking", () =>
      Effect.gen(function* () {
        const { origin, seen } = yield* serve(answer("0x01"))
        const name = yield* nameWith(origin)
        expect((yield* failure(name, { allow: [origin] })).message).toMatch(/more than 8 rounds/)
        expect(seen).toHaveLength(8)
        expect((yield* failure(name, { allow: [origin], maxRequests: 2 })).message).toMatch(/more than 2 requests/)
        expect(seen).toHaveLength(10)
      })
    )

    it.scoped("gives no address for an answer that is refused, malformed or zero", () =>
      Effect.gen(function* () {
        const answers = ["0x", "0x1234", "nonsense", word(Address.zero)]
        const { origin } = yield* serve((response) => answer(answers.shift()!)(response))
        const name = yield* nameWith(origin)
        for (const reason of ["ResolverFailed", "ResolverFailed", "InvalidResponse", "NoAddress"]) {
          expect(yield* failure(name, { allow: [origin] })).toMatchObject({ reason })
        }
      })
    )
  })

  const failure = (name: string, gateways: Ens.GatewayOptions) =>
    via("registry", gateways)(Effect.flip(Ens.resolve(name)))

  it.scoped("checks every redirect", () =>
    Effect.gen(function* () {
      const target = yield* serve(answer(word(bob)))
      let location = target.origin
      const { origin, seen } = yield* serve((response) => redirect(location)(response))
      const name = yield* nameWith(origin)
      for (location of [target.origin, `https://localhost:${target.port}`, `https://127.0.0.1:${target.port}`]) {
        expect(yield* failure(name, { allow: [origin] })).toMatchObject({ reason: "Forbidden", gateway: location })
      }
      expect(target.connections()).toBe(0)
      location = target.origin
      expect(yield* via("registry", { allow: [origin, location] })(Ens.resolve(name))).toBe(bob)
      expect(target.seen).toEqual([seen[0]])
      location = "/again"
      expect((yield* failure(name, { allow: [origin] })).message).toMatch(/redirects more than 3 times/)
    })
  )

  it.scoped("cuts off an endless answer, a stalled one, and one that nobody waits for", () =>
    Effect.gen(function* () {
      const arrived = yield* Deferred.make<{ readonly closed: Promise<unknown> }>()
      const chunk = Buffer.alloc(1 << 16, "a")
      const endless = yield* serve((response) => response.on("drain", () => response.write(chunk)).write(chunk))
      const stalled = yield* serve((response) => {
        response.write("{")
        Deferred.unsafeDone(arrived, Effect.succeed({ closed: once(response, "close") }))
      })
      const allow = [endless.origin, stalled.origin]
      expect((yield* failure(yield* nameWith(endless.origin), { allow })).message).toMatch(/over 1048576 bytes/)

      const name = yield* nameWith(stalled.origin)
      const fiber = yield* Effect.fork(failure(name, { allow, timeout: "1 hour" }))
      const { closed } = yield* arrived
      yield* Fiber.interrupt(fiber)
      yield* Effect.promise(() => closed)
      expect(yield* failure(name, { allow, timeout: 50 })).toMatchObject({ reason: "Timeout", isTransient: true })
    })
  )

  it.scoped("refuses a request that is not the contract's own, or has no usable URL", () =>
    Effect.gen(function* () {
      const { connections, origin } = yield* serve(answer(word(bob)))
      yield* registerOffchain("passed.eth", [origin], bob)
      for (const name of ["passed.eth", yield* nameWith(), yield* nameWith("{data}")]) {
        expect(yield* failure(name, { allow: [origin] })).toMatchObject({ reason: "InvalidLookup" })
      }
      const long = yield* nameWith(`${origin}/${"{data}".repeat(900)}`)
      expect(yield* failure(long, { allow: [origin] })).toMatchObject({ reason: "LimitExceeded" })
      expect(connections()).toBe(0)
    })
  )

  it.scoped("tells an outage from a false claim of a primary name", () =>
    Effect.gen(function* () {
      const answers = [answer(word(me)), refuse(404), refuse(503), (response: ServerResponse) => response.destroy()]
      const { origin } = yield* serve((response) => answers.shift()!(response))
      const name = yield* nameWith(origin)
      yield* Ens.setPrimaryName(name)
      const lookup = via("Universal Resolver", { allow: [origin] })(Ens.lookup(me))
      expect(yield* lookup).toEqual(Option.some(name))
      expect(yield* lookup).toEqual(Option.none())
      expect(yield* Effect.flip(lookup)).toMatchObject({ status: 503, isTransient: true })
      expect(yield* Effect.flip(lookup)).toMatchObject({ reason: "Unreachable", isTransient: true })
    })
  )

  it.scoped("has a stand-in Universal Resolver whose batches viem understands too", () =>
    Effect.gen(function* () {
      const { origin } = yield* serve((response) =>
        answer(word(bob))(response.setHeader("content-type", "application/json"))
      )
      const name = yield* nameWith(origin)
      const client = createClient({ transport: http((yield* Devnet.Devnet).url) })
      const { universalResolver: universalResolverAddress } = yield* Deployment
      const address = yield* Effect.promise(() => getEnsAddress(client, { name, universalResolverAddress }))
      expect(address).toBe(Address.checksum(bob))
    })
  )
})

describe("batches (ENSIP-21)", () => {
  const gateway = new Interface([
    "function query((address, string[], bytes)[]) returns (bool[], bytes[])",
    "error HttpError(uint16 status, string message)"
  ])
  const batch = (...lookups: ReadonlyArray<Lookup>): Lookup => ({
    sender: bob,
    urls: ["x-batch-gateway:true"],
    data: gateway.encodeFunctionData("query", [lookups.map(({ data, sender, urls }) => [sender, urls, data])]) as Hex
  })
  const single = (url: string): Lookup => ({ sender: bob, urls: [url], data: "0x01" })
  const ask = (lookup: Lookup, origin: string) =>
    Effect.flatMap(Settings, ({ policy }) => makeGateways({ ...policy, allow: [origin] }).ask(lookup))

  it.scopedLive("answer each lookup in order, with its data or its failure", () =>
    Effect.gen(function* () {
      const { origin } = yield* serve((response, { path }) => (path === "/" ? answer("0xabcd") : refuse(404))(response))
      const lookup = batch(single(`${origin}/none`), single(origin), single(origin.replace("http", "https")))
      const result = yield* ask({ ...lookup, urls: [origin, ...lookup.urls] }, origin)
      const [failures, responses] = gateway.decodeFunctionResult("query", result)
      expect([...failures]).toEqual([true, false, true])
      expect(gateway.parseError(responses[0])?.args.status).toBe(404n)
      expect(responses[1]).toBe("0xabcd")
      expect(gateway.parseError(responses[2])?.args[0]).toMatch(/not a public host/)
    })
  )

  it.scopedLive("are limited in length and depth", () =>
    Effect.gen(function* () {
      const { origin, seen } = yield* serve(answer("0xabcd"))
      const many = (count: number) => batch(...Array.from({ length: count }, () => single(origin)))
      expect((yield* Effect.flip(ask(many(17), origin))).reason).toBe("LimitExceeded")
      expect((yield* Effect.flip(ask({ ...many(1), data: "0xa780bab6" }, origin))).reason).toBe("InvalidLookup")
      yield* ask(batch(batch(batch(many(1)))), origin)
      expect(seen).toHaveLength(0)
      yield* ask(batch(many(10), many(10), many(10)), origin)
      expect(seen.length).toBeGreaterThanOrEqual(10)
      expect(seen.length).toBeLessThanOrEqual(16)
    })
  )
})
