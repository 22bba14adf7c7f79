import { describe, expect, it } from "@effect/vitest"
import { Bitswap, Bootstrap, Ipfs, Name, Pubsub, Routing, Stats, Swarm } from "@effect-web3/ipfs"
import { Duration, Effect, Fiber, Option, Redacted, Schedule, Stream } from "effect"
import { hasService } from "~test/needs"
import { kuboInstalled, startKubo } from "./kubo.js"

const until = <A, E, R>(effect: Effect.Effect<A, E, R>, done: (value: A) => boolean) =>
  Effect.retry(Effect.filterOrFail(effect, done), Schedule.spaced(25))

describe.runIf(hasService("Kubo (set IPFS_BIN, or put ipfs on PATH)", kuboInstalled))("Kubo", () => {
  it.scopedLive("talks to a second node on loopback", () =>
    Effect.gen(function* () {
      const start = Effect.flatMap(startKubo({ online: true }), ({ api }) => Ipfs.make(api))
      const [here, there] = yield* Effect.all([start, start], { concurrency: 2 })
      const remotely = Effect.provideService(Ipfs.Ipfs, there)
      yield* Effect.gen(function* () {
        const peer = yield* remotely(Ipfs.id)
        const address = peer.addresses[0]!
        expect(yield* Swarm.peers).toEqual([])
        yield* Swarm.connect(address)
        expect(yield* Swarm.peers).toMatchObject([{ peer: peer.id, direction: "outbound" }])
        expect((yield* Ipfs.idOf(peer.id)).publicKey).toBe(peer.publicKey)
        const pong = yield* Stream.runHead(Stream.filter(Ipfs.ping(peer.id), ({ time }) => !Duration.isZero(time)))
        expect(Option.getOrThrow(pong).success).toBe(true)

        expect(address).toContain((yield* Routing.findPeer(peer.id))[0])
        yield* until(Stream.runCollect(Routing.query(peer.id)), (events) =>
          [...events].some(({ type }) => type === "finalPeer")
        )
        const { cid } = yield* remotely(Ipfs.add("from afar"))
        yield* remotely(Routing.provide(cid))
        yield* remotely(Routing.reprovide)
        const providers = yield* until(
          Stream.runCollect(Routing.findProviders(cid, { limit: 1 })),
          ({ length }) => length > 0
        )
        expect([...providers]).toMatchObject([{ id: peer.id }])
        expect(yield* Ipfs.catText(cid)).toBe("from afar")
        yield* until(Bitswap.stat, ({ blocksReceived }) => blocksReceived > 0)
        expect((yield* Bitswap.ledger(peer.id)).peer).toBe(peer.id)
        yield* until(Stats.bandwidth({ peer: peer.id }), ({ totalIn }) => totalIn > 0)

        const { name } = yield* remotely(Name.publish(cid))
        const record = yield* remotely(Routing.get(`/ipns/${name}`))
        expect(Buffer.from(record).includes(cid)).toBe(true)
        yield* Routing.put(`/ipns/${name}`, record)
        expect(yield* Name.resolve(name)).toBe(`/ipfs/${cid}`)

        // The node stops looking when the reader is interrupted, which shows that the request was closed.
        const missing = (yield* Ipfs.add("nobody has this", { onlyHash: true })).cid
        const reader = yield* Effect.fork(Ipfs.catText(missing))
        yield* until(Bitswap.wantlist(), (cids) => cids.includes(missing))
        yield* Fiber.interrupt(reader)
        yield* until(Bitswap.wantlist(), (cids) => cids.length === 0)

        const topic = "news/é\n"
        const listener = yield* Effect.fork(Stream.runHead(Pubsub.subscribe(topic)))
        yield* until(Pubsub.topics, (topics) => topics.includes(topic))
        yield* until(remotely(Pubsub.peers(topic)), ({ length }) => length === 1)
        yield* Effect.fork(
          Effect.repeat(remotely(Pubsub.publish(topic, Uint8Array.of(0, 255, 10))), Schedule.spaced(100))
        )
        expect(Option.getOrThrow(yield* Fiber.join(listener))).toMatchObject({
          from: peer.id,
          data: Uint8Array.of(0, 255, 10),
          topics: [topic]
        })

        expect([yield* Bootstrap.add(address), yield* Bootstrap.list, yield* Bootstrap.remove(address)]).toEqual([
          [address],
          [address],
          [address]
        ])
        const range = "/ip4/10.0.0.0/ipcidr/8"
        expect(yield* Effect.zipRight(Swarm.addFilter(range), Swarm.filters)).toEqual([range])
        expect(yield* Effect.zipRight(Swarm.removeFilter(range), Swarm.filters)).toEqual([])
        yield* Swarm.disconnect(address)
        expect((yield* Effect.flip(Swarm.disconnect(`/p2p/${(yield* Ipfs.id).id}`))).reason).toBe("Refused")
        yield* remotely(Ipfs.shutdown)
        yield* until(Effect.flip(remotely(Ipfs.version)), ({ reason }) => reason === "Unreachable")
      }).pipe(Effect.provideService(Ipfs.Ipfs, here))
    })
  )

  it.scopedLive("accepts Basic and bearer auth", () =>
    Effect.gen(function* () {
      const user = (AuthSecret: string) => ({ AuthSecret, AllowedPaths: ["/api/v0"] })
      const { api } = yield* startKubo({
        config: { API: { Authorizations: { a: user("basic:me:p@ss é"), b: user("bearer:token") } } }
      })
      const url = `127.0.0.1:${api.split("/").at(-1)}`
      const outcome = (options: string | Ipfs.Options) =>
        Effect.match(Effect.provide(Ipfs.id, Ipfs.layer(options)), {
          onSuccess: () => "in",
          onFailure: ({ reason }) => reason
        })
      expect(
        yield* Effect.forEach(
          [
            { url: api, auth: { username: "me", password: Redacted.make("p@ss é") } },
            `http://me:p%40ss%20%C3%A9@${url}/api/v0/`,
            { url: `http://${url}/api/`, auth: { token: "token" } },
            { url: api, headers: { Authorization: "Bearer token" } },
            { url: api, auth: { token: "wrong" } },
            api
          ],
          outcome
        )
      ).toEqual(["in", "in", "in", "in", "Unauthorized", "Unauthorized"])
    })
  )
})
