import { execFileSync } from "node:child_process"
import { randomBytes } from "node:crypto"
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import * as FileSystem from "@effect/platform/FileSystem"
import { describe, expect, expectTypeOf, layer } from "@effect/vitest"
import {
  Block,
  Cid,
  Dag,
  Files,
  Gateway,
  Ipfs,
  type IpfsError,
  Key,
  Log,
  Name,
  NodeConfig,
  Objects,
  Pin,
  Repo,
  runIpfs
} from "@effect-web3/ipfs"
import { ConfigProvider, Effect, Either, FastCheck, Layer, Option, Schedule, Schema, Stream } from "effect"
import { hasService } from "~test/needs"
import { Kubo, kuboInstalled, startKubo, temporaryDirectory } from "./kubo.js"

const hello = "QmZULkCELmmk5XNfCgTnCyFgAVxBRBXyDHGGMVoLFLiXEN"
const all = <A, E, R>(stream: Stream.Stream<A, E, R>) => Effect.map(Stream.runCollect(stream), (items) => [...items])
const textOf = <E, R>(stream: Stream.Stream<Uint8Array, E, R>) => Stream.mkString(Stream.decodeText(stream))
const failure = <A, R>(effect: Effect.Effect<A, IpfsError, R>) =>
  Effect.map(Effect.flip(effect), ({ message, reason }) => `${reason}: ${message}`)

const Offline = Layer.unwrapScoped(
  Effect.map(startKubo(), (kubo) =>
    Layer.mergeAll(Layer.succeed(Kubo, kubo), Ipfs.layer(kubo.api), Gateway.layer(kubo.gateway))
  )
)

describe.runIf(hasService("Kubo (set IPFS_BIN, or put ipfs on PATH)", kuboInstalled))("an offline Kubo", () => {
  layer(Offline, { excludeTestServices: true })((it) => {
    it.effect("has every command that the source names", () =>
      Effect.gen(function* () {
        const source = new URL("../src/", import.meta.url)
        const named = readdirSync(source, { recursive: true, encoding: "utf8" })
          .filter((name) => name.endsWith(".ts"))
          .flatMap((name) => [
            ...readFileSync(new URL(name, source), "utf8").matchAll(
              /(?:[cC]all|run|table|convert|change|outcome|references)\(\s*"([^"]+)"/g
            )
          ])
          .map((match) => `ipfs ${match[1]!.replaceAll("/", " ")}`)
        const known = (yield* (yield* Kubo).cli("commands")).split("\n")
        expect(named.length).toBeGreaterThan(70)
        expect(named.filter((command) => !known.includes(command))).toEqual([])
      })
    )

    it.effect("runs the examples of hs-web3's manual, and reads its settings from Config", () =>
      Effect.gen(function* () {
        const { api } = yield* Kubo
        yield* Ipfs.add("hello\n")
        expect(yield* Effect.promise(() => runIpfs(Ipfs.catText(hello), api))).toEqual(Either.right("hello\n"))
        expect((yield* all(Repo.verify)).at(-1)?.message).toContain("all blocks validated")
        const configured = Effect.withConfigProvider(
          Effect.provide(Ipfs.version, Ipfs.layerConfig),
          ConfigProvider.fromJson({ IPFS_API_URL: api })
        )
        expect((yield* configured).version).toMatch(/^\d+\.\d+/)
      })
    )

    it.effect("adds text, bytes and Streams, and reads them back whole or in part", () =>
      Effect.gen(function* () {
        const bytes = new TextEncoder().encode("hello\n")
        for (const content of ["hello\n", bytes, Stream.make(bytes.slice(0, 2), new Uint8Array(), bytes.slice(2))]) {
          expect(yield* Ipfs.add(content)).toEqual({ cid: hello, size: 14, entries: [] })
        }
        expect(yield* Ipfs.catText((yield* Ipfs.add("")).cid)).toBe("")
        for (const reader of [Ipfs, Gateway]) {
          const read = (path: string, range?: Ipfs.Range) =>
            textOf<IpfsError, Ipfs.Ipfs | Gateway.Gateway>(reader.cat(path, range))
          expect(yield* read(`ipfs://${hello}`)).toBe("hello\n")
          expect(yield* read(`/ipfs/${hello}`, { offset: 1, length: 3 })).toBe("ell")
          expect(yield* read(hello, { offset: 4, length: 30 })).toBe("o\n")
          expect(yield* read(hello, { length: 0 })).toBe("")
          expect(yield* read(hello, { offset: 6 })).toBe("")
        }
        const unstored = yield* Ipfs.add("only hashed", { onlyHash: true, cidVersion: 1 })
        expect(unstored.cid).toMatch(/^bafk/)
        expect(yield* failure(Ipfs.catText(unstored.cid))).toMatch(/^Refused: IPFS cat: .*not found/)
        expect(yield* failure(Gateway.catText(unstored.cid))).toMatch(/^Refused: .*404/)
        expect(yield* failure(Ipfs.catText("nonsense"))).toMatch(/^Refused: .*invalid/)
      })
    )

    it.scoped("reads through a gateway on localhost, which redirects to a subdomain of that", () =>
      Effect.gen(function* () {
        const { cid } = yield* Ipfs.add("hello\n")
        const gateway = yield* Gateway.make((yield* Kubo).gateway.replace("127.0.0.1", "localhost"))
        expect(yield* textOf(gateway.cat(cid))).toBe("hello\n")
      })
    )

    it.effect("stores what a source gave, though it fills one buffer again and again", () =>
      Effect.gen(function* () {
        const buffer = new Uint8Array(1000)
        const source = Stream.mapEffect(Stream.range(0, 99, 1), (byte) => Effect.sync(() => buffer.fill(byte)))
        const expected = Uint8Array.from({ length: 100_000 }, (_, at) => at / 1000)
        const withGaps = Stream.flatMap(source, (chunk) => Stream.make(new Uint8Array(0), chunk))
        expect((yield* Ipfs.add(withGaps)).cid).toBe((yield* Ipfs.add(expected)).cid)
      })
    )

    it.effect("stores nothing for what is not content", () =>
      Effect.gen(function* () {
        for (const content of [JSON.stringify(undefined), { a: 1 }, new Blob(["a"])] as Array<string>) {
          const uploads = [Ipfs.add(content), Ipfs.add(Ipfs.files({ a: content })), Block.put(content)]
          for (const upload of uploads) expect(yield* failure<unknown, Ipfs.Ipfs>(upload)).toMatch(/^InvalidInput/)
        }
        yield* Files.write("/kept", "kept")
        expect(yield* failure(Files.write("/kept", JSON.stringify(undefined)))).toMatch(/^InvalidInput/)
        expect(yield* textOf(Files.read("/kept"))).toBe("kept")
        yield* Files.remove("/kept")
      })
    )

    it.effect("reports progress while it still uploads", () =>
      Effect.gen(function* () {
        const big = randomBytes(3_000_000)
        const heard = yield* Effect.makeLatch()
        const rest = Stream.fromEffect(Effect.as(heard.await, big.subarray(2_000_000)))
        const seen: Array<Ipfs.Progress> = []
        const { cid } = yield* Ipfs.add(
          Ipfs.files({ a: Stream.concat(Stream.make(big.subarray(0, 2_000_000)), rest), b: "12345" }),
          {
            onProgress: (progress) =>
              Effect.zipRight(
                Effect.sync(() => seen.push(progress)),
                heard.open
              )
          }
        )
        expect(seen.map(({ bytes }) => bytes)).toEqual(seen.map(({ bytes }) => bytes).sort((a, b) => a - b))
        expect(seen.at(-1)).toEqual({ path: "b", bytes: 3_000_005 })
        expect(big.equals(yield* Ipfs.catBytes(`${cid}/a`))).toBe(true)
      })
    )

    it.effect("keeps any file name intact", () =>
      Effect.gen(function* () {
        const random = FastCheck.sample(FastCheck.string({ unit: "binary", minLength: 1 }), { seed: 1, numRuns: 40 })
        const names = [
          ...new Set([
            "a b",
            "100%",
            "%2F",
            "a+b",
            `"q'`,
            "line\r\nbreak",
            "é",
            "e\u0301",
            "日本",
            "back\\slash",
            "?#&;",
            ".dot",
            ...random.filter((name) => !/[/\0]/.test(name))
          ])
        ]
        const { cid, entries } = yield* Ipfs.add(Ipfs.files(Object.fromEntries(names.map((name) => [name, name]))))
        expect((yield* Ipfs.ls(cid)).map(({ name }) => name).sort()).toEqual(names.toSorted())
        expect(entries.map(({ path }) => path).sort()).toEqual(names.toSorted())
        for (const name of names.slice(0, 12)) {
          expect([yield* Ipfs.catText(`${cid}/${name}`), yield* Gateway.catText(`${cid}/${name}`)]).toEqual([
            name,
            name
          ])
        }
        expect(yield* Gateway.catText(`ipfs://${cid}/a%20b`)).toBe("a b")
        const wrapped = yield* Ipfs.add("hello\n", { wrapAs: "50% é.txt" })
        expect(wrapped.entries).toEqual([{ path: "50% é.txt", cid: hello, size: 14 }])
        expect(yield* Ipfs.ls(wrapped.cid)).toEqual([
          { name: "50% é.txt", cid: hello, size: 6, type: "file", target: "" }
        ])
        expect(yield* failure(Gateway.catText(wrapped.cid))).toContain("directory")
      })
    )

    it.effect("leaves out a URL's query and fragment, and takes a path's literally", () =>
      Effect.gen(function* () {
        const { cid } = yield* Ipfs.add(Ipfs.files({ "meta/1": "plain", "meta/1?x=1": "query", "meta/1#top": "hash" }))
        const cases = [
          [`ipfs://${cid}/meta/1?x=1`, "plain"],
          [`ipfs://${cid}/meta/1#top`, "plain"],
          [`ipfs://${cid}/meta/1?next=/a/b#c?d`, "plain"],
          [`ipfs://${cid}/meta/1%3Fx=1?x=2`, "query"],
          [`ipfs://${cid}/meta/1%23top`, "hash"],
          [`${cid}/meta/1?x=1`, "query"],
          [`ipfs://${(yield* Ipfs.add("bare")).cid}?filename=a.txt`, "bare"]
        ] as const
        for (const [path, text] of cases) {
          expect([yield* Ipfs.catText(path), yield* Gateway.catText(path)], path).toEqual([text, text])
        }
      })
    )

    it.effect("tells a missing path from missing content and from a missing pin", () =>
      Effect.gen(function* () {
        const { cid } = yield* Ipfs.add(Ipfs.files({ a: "not pinned" }), { pin: false })
        const absent = (yield* Ipfs.add("never stored", { onlyHash: true })).cid
        const node = yield* Dag.put({ a: 1 })
        const holed = yield* Ipfs.add(Ipfs.files({ "lost/a": "in a lost directory" }), { pin: false })
        yield* Block.remove((yield* Ipfs.ls(holed.cid))[0]!.cid)
        const missing = (...effects: Array<Effect.Effect<unknown, IpfsError, Ipfs.Ipfs | Gateway.Gateway>>) =>
          Effect.map(Effect.forEach(effects, Effect.flip), (errors) => [
            ...new Set(errors.map(({ missing, reason }) => `${reason} ${missing}`))
          ])
        const paths = [`${cid}/b`, `${cid}/a/b`, `${cid}/x: block was not found locally`]
        expect(
          yield* missing(
            ...paths.flatMap((path) => [Ipfs.catText(path), Gateway.catText(path)]),
            Pin.remove(`${cid}/b`),
            Dag.get(`${node}/b`),
            Files.stat("/none"),
            Files.remove("/none")
          )
        ).toEqual(["Refused Path"])
        expect(
          yield* missing(
            Ipfs.catText(absent),
            Ipfs.catText(`${absent}/a`),
            Gateway.catText(absent),
            Gateway.catText(`${absent}/a`),
            Ipfs.catText(`${holed.cid}/lost/a`),
            Gateway.catText(`${holed.cid}/lost/a`),
            Pin.add(absent),
            all(Ipfs.refs(absent))
          )
        ).toEqual(["Refused Content"])
        expect(yield* missing(Pin.remove(cid), all(Pin.list({ path: cid })))).toEqual(["Refused Pin"])
        expect(yield* missing(Ipfs.catText("nonsense"), Ipfs.catText(cid))).toEqual(["Refused undefined"])
      })
    )

    it.scoped("adds a directory with the CID that Kubo's command line gives it", () =>
      Effect.gen(function* () {
        const { cli } = yield* Kubo
        const root = yield* temporaryDirectory
        const contents = { "a/x": "1", "a.b": "2", "a/y/z": "3", "a b": "", "a!/c": "4" }
        for (const [path, content] of Object.entries(contents)) {
          mkdirSync(join(root, path, ".."), { recursive: true })
          writeFileSync(join(root, path), content)
        }
        expect((yield* Ipfs.add(Ipfs.files(contents))).cid).toBe(yield* cli("add", "-rQ", root))
        mkdirSync(join(root, "empty"))
        writeFileSync(join(root, ".env"), "secret")
        symlinkSync("a.b", join(root, "link"))
        const { cid } = yield* Ipfs.add(Ipfs.directory(root))
        expect(cid).toBe(yield* cli("add", "-rQ", root))
        expect((yield* Ipfs.add(Ipfs.directory(root, { hidden: true }))).cid).toBe(yield* cli("add", "-rQH", root))
        expect((yield* Ipfs.add(Ipfs.files({}))).cid).toBe(yield* cli("add", "-rQ", join(root, "empty")))

        const input = Buffer.concat(yield* all(Ipfs.get(cid)))
        expect(String(execFileSync("tar", ["-xOf", "-", `${cid}/a/y/z`], { input }))).toBe("3")
        expect(yield* all(Ipfs.refs(cid))).toEqual((yield* Ipfs.ls(cid)).map((entry) => entry.cid))
        expect(yield* failure(Ipfs.add(Ipfs.directory(join(root, "nope"))))).toMatch(/^InvalidInput: .*nope/)
        for (const bad of [{ "../x": "" }, { "/x": "" }, { "\ud800": "" }, { a: "", "a.b": "", "a/b": "" }]) {
          expect(yield* failure(Ipfs.add(Ipfs.files(bad)))).toMatch(/^InvalidInput/)
        }
      })
    )

    it.scoped("reads a directory through the FileSystem in the context, and refuses a pipe on disk", () =>
      Effect.gen(function* () {
        const inMemory = FileSystem.layerNoop({
          readDirectory: () => Effect.succeed(["a"]),
          stat: () => Effect.succeed({ type: "File" } as FileSystem.File.Info),
          stream: () => Stream.succeed(Buffer.from("1"))
        })
        const root = yield* temporaryDirectory
        const { cid } = yield* Effect.provide(Ipfs.add(Ipfs.directory(root)), inMemory)
        expect(cid).toBe((yield* Ipfs.add(Ipfs.files({ a: "1" }))).cid)
        execFileSync("mkfifo", [join(root, "pipe")])
        expect(yield* failure(Ipfs.add(Ipfs.directory(root)))).toMatch(/^InvalidInput: .*pipe is a FIFO/)
      })
    )

    it.effect("fails with the error of a source that breaks, and pins nothing", () =>
      Effect.gen(function* () {
        const before = yield* all(Pin.list({ type: "recursive" }))
        const adding = Ipfs.add(Stream.concat(Stream.make(randomBytes(600_000)), Stream.fail("disk" as const)))
        expectTypeOf(adding).toEqualTypeOf<Effect.Effect<Ipfs.Added, "disk" | IpfsError, Ipfs.Ipfs>>()
        expect(yield* Effect.flip(adding)).toBe("disk")
        expect(yield* failure(Ipfs.add("small", { hash: "nonsense" }))).toMatch(/^Refused: .*nonsense/)
        expect(yield* failure(Ipfs.add(new Uint8Array(30_000_000), { hash: "nonsense" }))).toMatch(
          /^Refused: .*nonsense|^Incomplete: .*hung up during the upload/
        )
        expect(yield* all(Pin.list({ type: "recursive" }))).toHaveLength(before.length)
      })
    )

    it.effect("fails when a block in the middle of a file is missing", () =>
      Effect.gen(function* () {
        const { cid } = yield* Ipfs.add(randomBytes(1_000_000), { pin: false })
        yield* Block.remove((yield* all(Ipfs.refs(cid)))[2]!)
        for (const stream of [Ipfs.cat(cid), Ipfs.get(cid), Dag.exportCar(cid), Ipfs.refs(cid, { recursive: true })]) {
          expect(yield* failure(Stream.runDrain<unknown, IpfsError, Ipfs.Ipfs>(stream))).toMatch(
            /^Refused: .*(not found|could not find|failed to fetch)/
          )
        }
        expect(yield* failure(Gateway.catBytes(cid))).toMatch(/^Incomplete/)
      })
    )

    it.effect("handles blocks, pins and garbage", () =>
      Effect.gen(function* () {
        const { cid } = yield* Block.put("block")
        expect([yield* Block.get(cid), yield* Block.stat(cid)]).toEqual([
          new TextEncoder().encode("block"),
          { cid, size: 5 }
        ])
        expect(yield* Pin.add(cid, { name: "mine" })).toBe(cid)
        expect(yield* all(Pin.list({ path: cid }))).toEqual([{ cid, type: "recursive", name: "mine" }])
        expect(yield* failure(Block.remove(cid))).toMatch(/^Refused: .*pinned/)
        expect(yield* all(Ipfs.refsLocal)).toContain(cid)
        expect(yield* Pin.remove(cid)).toBe(cid)
        expect(yield* all(Repo.gc)).toContain(cid)
        expect(yield* failure(Block.stat(cid))).toMatch(/^Refused/)
        expect((yield* Repo.stat).version).toBe(`fs-repo@${yield* Repo.version}`)
      })
    )

    it.effect("stores DAGs, and moves them as CAR files", () =>
      Effect.gen(function* () {
        const lookalike = { Type: "error", Message: "only data" }
        const child = yield* Dag.put(lookalike)
        const cid = yield* Dag.put({ child: { "/": child }, n: [1, 2] })
        expect(yield* Dag.get(`${cid}/child`)).toEqual(lookalike)
        expect(yield* Dag.get(`${cid}/n`, Schema.Array(Schema.Number))).toEqual([1, 2])
        expect(yield* failure(Dag.get(cid, Schema.Struct({ n: Schema.String })))).toMatch(/^InvalidResponse: .* n$/)
        expect(yield* Dag.resolve(`${cid}/child/Type`)).toEqual({ cid: child, remainder: "/Type" })
        expect(yield* Dag.putEncoded(yield* Dag.getEncoded(cid, "dag-cbor"), "dag-cbor")).toBe(cid)
        for (const bad of [1n, undefined, [Number.NaN], { a: Buffer.of(1) }])
          expect(yield* failure(Dag.put(bad))).toMatch(/^InvalidInput/)
        const large = yield* Dag.putEncoded('{"n":9007199254740993,"text":"\\"9007199254740993"}', "dag-json")
        expect(yield* failure(Dag.get(large))).toMatch(/^InvalidResponse: .*getEncoded/)
        expect(yield* Dag.get(`${large}/text`)).toBe('"9007199254740993')
        expect(yield* Dag.get(yield* Dag.put([1e18, 0.1 + 0.2]))).toEqual([1e18, 0.1 + 0.2])

        const stat = yield* Dag.stat(cid)
        const car = Buffer.concat(yield* all(Dag.exportCar(cid)))
        yield* Block.remove(child)
        expect(yield* failure(Dag.importCar(car.subarray(0, -5)))).toMatch(/^Refused/)
        expect(yield* Dag.importCar(car)).toEqual({ roots: [cid], blocks: 2, size: stat.size })
        expect(yield* Dag.get(child)).toEqual(lookalike)
      })
    )

    it.effect("edits the mutable file system", () =>
      Effect.gen(function* () {
        yield* Ipfs.add("hello\n")
        yield* Files.mkdir("/a b/c", { parents: true })
        yield* Files.write("/a b/é%", "a long text")
        yield* Files.write("/a b/é%", "short")
        yield* Files.write("/a b/é%", "I", { offset: 2 })
        expect([
          yield* textOf(Files.read("/a b/é%")),
          yield* textOf(Files.read("/a b/é%", { offset: 1, length: 2 }))
        ]).toEqual(["shIrt", "hI"])
        const before = yield* Files.flush("/a b")
        yield* Files.cp(`/ipfs/${hello}`, "/a b/h")
        yield* Files.mv("/a b/h", "/a b/i")
        expect(yield* Files.ls("/a b")).toMatchObject([
          { type: "directory" },
          { name: "i", cid: hello, size: 6, type: "file" },
          { name: "é%" }
        ])
        const after = (yield* Files.stat("/a b")).cid
        expect(yield* Objects.diff(before, after)).toEqual([
          { type: "added", path: "i", before: Option.none(), after: Option.some(hello) }
        ])
        expect([yield* Objects.addLink(before, "i", hello), yield* Objects.removeLink(after, "i")]).toEqual([
          after,
          before
        ])
        yield* Files.chcid("/a b", { cidVersion: 1 })
        expect((yield* Files.stat("/a b")).cid).toBe(yield* Cid.base32(after))
        expect(yield* failure(Files.remove("/a b"))).toMatch(/^Refused: .*is a directory/)
        yield* Files.remove("/a b", { recursive: true })
        expect(yield* Files.ls()).toEqual([])
      })
    )

    it.effect("manages keys and names", () =>
      Effect.gen(function* () {
        yield* Ipfs.add("hello\n")
        const { id } = yield* Key.generate("draft")
        expect(yield* Key.rename("draft", "site")).toEqual({ name: "site", id })
        const published = yield* Name.publish(hello, {
          key: "site",
          lifetime: "1 hour",
          ttl: "1 minute",
          allowOffline: true
        })
        expect(published).toEqual({ name: id, value: `/ipfs/${hello}` })
        expect([yield* Name.resolve(id), yield* Gateway.catText(`ipns://${id}`)]).toEqual([`/ipfs/${hello}`, "hello\n"])
        expect(yield* Ipfs.resolve(`/ipns/${id}`)).toBe(`/ipfs/${hello}`)
        yield* Key.remove("site")
        expect((yield* Key.list).map(({ name }) => name)).toEqual(["self"])
      })
    )

    it.effect("converts CIDs, and changes settings and logging", () =>
      Effect.gen(function* () {
        expect(yield* Cid.format(hello, { template: "%c" })).toBe("dag-pb")
        expect(yield* Cid.format(hello, { version: 1, base: "base32" })).toBe(yield* Cid.base32(hello))
        expect(yield* failure(Cid.base32("zz"))).toMatch(/^Refused: .*invalid cid/)
        expect(yield* Cid.bases).toContainEqual({ code: 98, name: "base32" })
        expect(yield* Cid.codecs).toContainEqual({ code: 85, name: "raw" })
        expect(yield* Cid.hashes).toContainEqual({ code: 18, name: "sha2-256" })

        const original = yield* NodeConfig.show
        yield* NodeConfig.set("Datastore.StorageGCWatermark", 42)
        expect(yield* NodeConfig.get("Datastore.StorageGCWatermark")).toBe(42)
        yield* NodeConfig.replace(original)
        expect(yield* NodeConfig.get("Datastore.StorageGCWatermark")).toBe(90)

        expect(yield* Log.list).toContain("cmds/http")
        yield* Log.setLevel("cmds/http", "debug")
        const entry = yield* Effect.raceFirst(
          Stream.runHead(Log.tail),
          Effect.zipRight(Effect.repeat(Ipfs.version, Schedule.spaced(20)), Effect.never)
        )
        expect(Option.getOrThrow(entry)).toMatchObject({ level: "debug", logger: "cmds/http" })
      })
    )

    it.effect("reaches commands that are not wrapped", () =>
      Effect.gen(function* () {
        const signed = yield* Ipfs.multipartCall("key/sign", "text", {
          result: Schema.Struct({ Signature: Schema.String })
        })
        const verified = yield* Ipfs.multipartCall("key/verify", "text", {
          options: { signature: signed.Signature },
          result: Schema.Struct({ SignatureValid: Schema.Boolean })
        })
        expect(verified).toEqual({ SignatureValid: true })
        expect(
          yield* all(Ipfs.streamCall("version/deps", { result: Schema.Struct({ Path: Schema.String }) }))
        ).toContainEqual({ Path: "github.com/ipfs/boxo" })
        expect(yield* failure(Ipfs.call("nope", { result: Schema.Void }))).toMatch(/^Refused: .*404.*RPC port/)
        expect(yield* failure(Ipfs.call("cat", { result: Schema.Void }))).toContain("is required")
        expect(yield* failure(Ipfs.call("../x", { result: Schema.Void }))).toMatch(/^InvalidInput/)
      })
    )
  })
})
