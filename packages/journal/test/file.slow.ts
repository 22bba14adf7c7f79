import { execFileSync } from "node:child_process"
import { createHash } from "node:crypto"
import {
  appendFileSync,
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync
} from "node:fs"
import { dirname, join } from "node:path"
import { fileURLToPath } from "node:url"
import { expect, it } from "@effect/vitest"
import { Journal, once, send } from "@effect-web3/send"
import { Effect, Either, Fiber, FastCheck as fc, Layer } from "effect"
import { tempDirectory } from "~test/databases"
import { entryOf, lane, put } from "~test/entries"
import { rig, stranger } from "../../send/test/rig.js"

const open = <A, E>(path: string, use: (journal: Journal.Journal) => Effect.Effect<A, E>) =>
  Effect.provide(Effect.flatMap(Journal.Journal, use), Journal.layerFile(path))

const entries = [entryOf("a", 0, 1), entryOf("b", 1, 1), entryOf("c", 2)]
const readAll = (path: string) => open(path, (journal) => Effect.forEach(entries, ({ id }) => journal.get(id)))

const written = Effect.gen(function* () {
  const path = join(yield* tempDirectory, "journal")
  yield* open(path, (journal) => Effect.forEach(entries, (entry) => put(journal, entry)))
  return { path, text: readFileSync(path, "utf8") }
})

const counting = (text: string, records: number) =>
  text.replace(/"records":"\d+"/, `"records":"${String(records).padStart(12, "0")}"`)
const asVersion1 = (text: string) => text.replace(/"version":2,"records":"\d+"/, '"version":1')
const signed = (json: string) => `${createHash("sha256").update(json).digest("hex").slice(0, 8)} ${json}\n`

const putMany = (journal: Journal.Journal, count: number, settledAt: (nonce: number) => number) =>
  Effect.forEach(Array(count).keys(), (nonce) => put(journal, entryOf(`${nonce}`, nonce, settledAt(nonce))), {
    concurrency: "unbounded"
  })

/** Runs journalUser.ts after a command of the shell, and gives its output. */
const runUser = (command: string, env: Record<string, string>) => {
  const script = fileURLToPath(new URL("journalUser.ts", import.meta.url))
  return execFileSync("sh", ["-c", `${command}; exec "$0" --import tsx "$1"`, process.execPath, script], {
    env: { ...process.env, ...env },
    encoding: "utf8"
  }).trim()
}

it.scopedLive("survives a last write that is torn anywhere, and writes on after it", () =>
  Effect.gen(function* () {
    const { path, text } = yield* written
    const lastLine = text.lastIndexOf("\n", text.length - 2) + 1
    const torn = [1, 9, 40, text.length - lastLine - 2].map((kept) => text.slice(0, lastLine + kept))
    for (const content of [...torn, `${text.slice(0, lastLine)}\0\0\0${text.slice(lastLine + 3)}`]) {
      // The header counts a write only once it is whole.
      writeFileSync(path, counting(content, 2))
      expect(yield* readAll(path)).toEqual([entries[0], entries[1], undefined])
      yield* open(path, (journal) => put(journal, entries[2]!))
      expect(readFileSync(path, "utf8")).toBe(text)
    }
  })
)

it.scopedLive("reads a file that an editor has saved as it reads the clean one", () =>
  Effect.gen(function* () {
    const { path, text } = yield* written
    for (const content of [
      `\uFEFF${text}`,
      text.replaceAll("\n", "\r\n"),
      text.replaceAll("\n", "\n\n"),
      text.trimEnd()
    ]) {
      writeFileSync(path, content)
      yield* open(path, (journal) => put(journal, entryOf("d", 3)))
      expect(yield* readAll(path)).toEqual(entries)
    }
  })
)

it.scopedLive("refuses damage, a newer version and another file, and leaves them alone", () =>
  Effect.gen(function* () {
    const { path, text } = yield* written
    for (const [content, reason] of [
      [text.replace('"key:b"', '"key:x"'), "Corrupt"],
      [text.replace('"key:b"', '"key:\0"'), "Corrupt"],
      [text.replace('"key:c"', '"key:x"'), "Corrupt"],
      [text.replace('"version":2', '"version":3'), "NewerVersion"],
      [text.replace('"version":2', '"version":2,"cipher":"aes"'), "NewerVersion"],
      [text + signed('{"lane":"1:a","id":"","nonces":{"next":0,"free":[]},"entry":null,"owner":"b"}'), "NewerVersion"],
      [text.replace('"records":"0', '"records":"'), "Corrupt"],
      [asVersion1(text).replace('"key:b"', '"key:x"'), "Corrupt"],
      [text.slice(0, text.length / 2), "Corrupt"],
      [text.slice(0, -500).padEnd(text.length, "\0"), "Corrupt"],
      ...["a", "b", "c"].map((key) => [text.replace(new RegExp(`.*"key:${key}".*\n`), ""), "Corrupt"]),
      ['{"name":"my-project"}', "Corrupt"],
      ["", "Corrupt"]
    ]) {
      writeFileSync(path, content!)
      expect(yield* Effect.flip(readAll(path))).toMatchObject({ _tag: "JournalError", reason })
      expect(readFileSync(path, "utf8")).toBe(content)
    }
  })
)

it.scopedLive("never forgets an entry in silence, whatever is done to the bytes", () =>
  Effect.gen(function* () {
    const { path, text } = yield* written
    const edit = fc.tuple(fc.nat(text.length), fc.nat(3), fc.uint8Array({ maxLength: 3 }))
    for (const [at, removed, added] of fc.sample(edit, { seed: 1, numRuns: 150 })) {
      writeFileSync(path, Buffer.concat([Buffer.from(text.slice(0, at)), added, Buffer.from(text.slice(at + removed))]))
      const result = yield* Effect.either(readAll(path))
      if (Either.isRight(result)) expect(result.right).toEqual(entries)
      else expect(result.left._tag).toBe("JournalError")
    }
  })
)

it.scopedLive("gives entries or a JournalError for a line of any JSON with a right checksum", () =>
  Effect.gen(function* () {
    const { path, text } = yield* written
    const good = JSON.parse(text.trimEnd().split("\n").at(-1)!.slice(9))
    const changed = (whole: object, value: fc.Arbitrary<unknown>) =>
      fc.tuple(fc.constantFrom(...Object.keys(whole)), value).map(([name, value]) => ({ ...whole, [name]: value }))
    const junk = fc.option(fc.jsonValue({ maxDepth: 2 }), { nil: undefined })
    const record = fc.oneof(
      fc.jsonValue({ maxDepth: 1 }),
      changed(good, junk),
      changed(good.entry, junk).map((entry) => ({ ...good, entry }))
    )
    const deep = "[".repeat(20_000) + "]".repeat(20_000)
    const lines = fc.sample(record, { seed: 2, numRuns: 100 }).map((value) => JSON.stringify(value))
    for (const json of [...lines, deep, JSON.stringify({ ...good, entry: "deep" }).replace('"deep"', deep)]) {
      writeFileSync(path, text + signed(json))
      const result = yield* Effect.either(readAll(path))
      if (Either.isRight(result)) expect(result.right.slice(0, 2)).toEqual(entries.slice(0, 2))
      else expect(result.left._tag).toBe("JournalError")
    }
  })
)

it.scopedLive("lets exactly one of several openers in, also on a long path", () =>
  Effect.gen(function* () {
    const path = join(yield* tempDirectory, "deep".repeat(40), "journal")
    const results = yield* Effect.replicateEffect(Effect.either(Layer.build(Journal.layerFile(path))), 3, {
      concurrency: 3
    })
    expect(results.map((result) => (Either.isLeft(result) ? result.left.reason : "Open")).sort()).toEqual([
      "Locked",
      "Locked",
      "Open"
    ])
  })
)

it.scopedLive("finds keys through its index, and does without one that is damaged, stale or missing", () =>
  Effect.gen(function* () {
    const path = join(yield* tempDirectory, "journal")
    const fill = (first: number) =>
      open(path, (journal) =>
        Effect.all(
          Array.from({ length: 2200 }, (_, index) =>
            put(journal, entryOf(`${first + index}`, first + index, first + index))
          ),
          { concurrency: "unbounded" }
        )
      )
    yield* open(path, (journal) => put(journal, entryOf("open", 9000)))
    yield* fill(0)
    const [shorter, stale] = [readFileSync(path), readFileSync(`${path}.index`)]
    yield* open(path, (journal) => put(journal, entryOf("7", 7)))
    yield* fill(2200)
    const probe = open(path, (journal) =>
      Effect.all({
        nonces: Effect.forEach(["0", "2199", "2200", "4399", "4400"], (key) =>
          Effect.map(journal.get(`key:${key}`), (entry) => entry?.nonce)
        ),
        unsettled: Effect.map(journal.unsettled(lane), (all) => all.map(({ id }) => id).sort()),
        mined: Effect.map(journal.minedAt(lane, 3000), (entry) => entry?.id),
        reopened: Effect.map(journal.get("key:7"), (entry) => entry?.outcome === undefined)
      })
    )
    const expected = {
      nonces: [0, 2199, 2200, 4399, undefined],
      unsettled: ["key:7", "key:open"],
      mined: "key:3000",
      reopened: true
    }
    const index = readFileSync(`${path}.index`)
    for (const content of [index, stale, Buffer.from(index).fill(0, 2000, 60_000), index.subarray(0, 10)]) {
      writeFileSync(`${path}.index`, content)
      expect(yield* probe).toEqual(expected)
    }
    rmSync(`${path}.index`)
    expect(yield* probe).toEqual(expected)

    const { size } = statSync(path)
    expect(yield* open(path, (journal) => journal.prune(2200))).toBe(2199)
    expect(yield* probe).toEqual({ ...expected, nonces: [undefined, undefined, 2200, 4399, undefined] })
    expect(statSync(path).size).toBeLessThan(size * 0.6)

    // A backup is put back beside a newer index.
    writeFileSync(`${path}.index`, index)
    writeFileSync(path, shorter)
    appendFileSync(path, "\n")
    expect((yield* Effect.flip(probe)).message).toContain("has lost writes: it holds 2201 of 4402 records")
    rmSync(`${path}.index`)
    expect((yield* probe).nonces).toEqual([0, 2199, undefined, undefined, undefined])
    expect(existsSync(`${path}.lock`)).toBe(false)
  })
)

it.scopedLive.each([
  ["replaced", (path: string) => [copyFileSync(path, `${path}~`), renameSync(`${path}~`, path)]],
  ["removed", (path: string) => rmSync(path)],
  ["overwritten", (path: string) => writeFileSync(path, readFileSync(path).subarray(0, 200))]
] as const)("sends nothing more once the open file is %s", ([what, harm]) =>
  Effect.gen(function* () {
    const { provide, proxy } = yield* rig()
    const path = join(yield* tempDirectory, "journal")
    const pay = (key: string) => provide(once(send({ to: stranger(), value: 1n }), key))
    yield* Effect.gen(function* () {
      const journal = yield* Journal.Journal
      yield* pay("before")
      // A turn after the send's last write.
      yield* journal.ready
      harm(path)
      yield* proxy.resetCounts
      for (const use of [journal.ready, put(journal, entries[0]!), journal.prune(Date.now()), pay("after")]) {
        expect(yield* Effect.flip(use as Effect.Effect<unknown, unknown, Journal.Journal>)).toMatchObject({
          reason: "Corrupt",
          message: expect.stringContaining(what)
        })
      }
      expect(yield* proxy.count("eth_sendRawTransaction")).toBe(0)
    }).pipe(Effect.provide(Journal.layerFile(path)))
  })
)

it.scopedLive("migrates version 1 whole, also after a crash that left its drafts", () =>
  Effect.gen(function* () {
    const { path, text } = yield* written
    for (const content of [asVersion1(text), `\uFEFF${asVersion1(text).replaceAll("\n", "\r\n")}12ab`]) {
      writeFileSync(path, content)
      chmodSync(path, 0o640)
      for (const draft of ["draft", "draft.draft", "draft.index"]) writeFileSync(`${path}.${draft}`, text.slice(0, 150))
      expect(yield* readAll(path)).toEqual(entries)
      expect(JSON.parse(readFileSync(path, "utf8").split("\n")[0]!)).toMatchObject({ version: 2 })
      expect([readdirSync(dirname(path)), statSync(path).mode & 0o777]).toEqual([["journal"], 0o640])
      expect((yield* open(path, (journal) => journal.modify(lane, "key:a", (slot) => slot))).nonces.next).toBe(3)
    }
  })
)

it.scopedLive.each(["prune", "migration"])(
  "leaves the file as it was, and no draft, when a %s runs out of room",
  (job) =>
    Effect.gen(function* () {
      const path = join(yield* tempDirectory, "journal")
      yield* open(path, (journal) => putMany(journal, 1500, (nonce) => (nonce === 0 ? 1 : Date.now())))
      if (job === "migration") writeFileSync(path, asVersion1(readFileSync(path, "utf8")))
      const before = readFileSync(path, "utf8")
      expect(runUser("ulimit -f 1000", { JOURNAL: path })).toBe("Unavailable")
      expect([readdirSync(dirname(path)), readFileSync(path, "utf8") === before]).toEqual([["journal"], true])
    })
)

it.scopedLive("does not rewrite the file when nothing is old", () =>
  Effect.gen(function* () {
    const { path, text } = yield* written
    expect(yield* open(path, (journal) => journal.prune(1))).toBe(0)
    expect(readFileSync(path, "utf8")).toBe(text)
  })
)

it.scopedLive("takes writes while it prunes, and keeps them", () =>
  Effect.gen(function* () {
    const path = join(yield* tempDirectory, "journal")
    const order: Array<string> = []
    yield* open(path, (journal) =>
      Effect.gen(function* () {
        yield* putMany(journal, 4000, (nonce) => (nonce % 2 ? 1 : 9))
        const pruning = yield* Effect.fork(Effect.map(journal.prune(5), () => order.push("pruned")))
        const draftSize = () => statSync(`${path}.draft`, { throwIfNoEntry: false })?.size ?? 0
        yield* Effect.repeat(Effect.delay(Effect.void, 1), { until: () => draftSize() > 1000 || order.length > 0 })
        // The first two have been passed: one is copied, and one is pruned.
        yield* Effect.all(
          [
            journal.modify(lane, "key:0", ({ nonces }) => ({ entry: undefined, nonces })),
            ...[entryOf("1", 1), entryOf("3999", 3999), entryOf("new", 4000)].map((entry) => put(journal, entry))
          ],
          { concurrency: "unbounded" }
        )
        order.push("written")
        yield* Fiber.join(pruning)
      })
    )
    expect(order).toEqual(["written", "pruned"])
    const keys = ["0", "1", "2", "3", "3998", "3999", "new"]
    const found = yield* open(path, (journal) => Effect.forEach(keys, (key) => journal.get(`key:${key}`)))
    expect(found.map((entry) => entry?.nonce)).toEqual([undefined, 1, 2, undefined, 3998, 3999, 4000])
  })
)

it.scopedLive("leaves Node following links, by which pnpm installs, once it is closed", () =>
  Effect.gen(function* () {
    const folder = realpathSync(yield* tempDirectory)
    mkdirSync(join(folder, "real"))
    symlinkSync(join(folder, "real"), join(folder, "link"))
    for (const file of ["first.js", "real/second.js"]) writeFileSync(join(folder, file), "")
    const env = { JOURNAL: join(folder, "journal"), LINK: join(folder, "link") }
    expect(runUser(":", env)).toBe(join(folder, "real/second.js"))
  })
)
