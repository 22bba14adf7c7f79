import { type Deploy, Deployments } from "@effect-web3/deploy"
import type { Address } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { Config, Console, Effect, Option, Redacted } from "effect"
import { CliError } from "../CliError.js"
import { type Chain, describeChain, onNode, type Target, urlsOf } from "../deploy/chain.js"
import { shown } from "../deploy/report.js"
import { requireFolder } from "../files.js"
import { count, logToStderr, printable, toJson } from "../terminal.js"
import { etherscan, etherscanUrl } from "./etherscan.js"
import { type OnWait, type Outcome, Refusal, type Service } from "./service.js"
import { sourcify, sourcifyUrl } from "./sourcify.js"
import { submissionOf } from "./submission.js"

export interface VerifyOptions extends Target {
  readonly only: ReadonlyArray<string>
  readonly service: Option.Option<"etherscan" | "sourcify">
  readonly buildInfo: ReadonlyArray<string>
  readonly allSources: boolean
  readonly etherscanUrl: Option.Option<string>
  readonly sourcifyUrl: Option.Option<string>
  readonly timeout: number
}

interface Subject {
  readonly name: string
  readonly record: Deploy.ContractRecord
}

const urlOf = (
  flag: string,
  given: Option.Option<string>,
  usual: string,
  chain: Chain
): Effect.Effect<URL, CliError> => {
  if (Option.isNone(given) && chain.isLocal) {
    return new CliError({
      message: `No public service knows ${chain.label}. Give --${flag}, or choose the other with --service.`
    })
  }
  const text = Option.getOrElse(given, () => usual)
  return /^https?:\/\//i.test(text) && URL.canParse(text)
    ? Effect.succeed(new URL(text))
    : new CliError({ message: `--${flag} must be an HTTP URL.` })
}

const servicesOf = (options: VerifyOptions, chain: Chain) =>
  Effect.gen(function* () {
    const chosen = Option.getOrUndefined(options.service)
    const setting = yield* Config.withDefault(Config.redacted("ETHERSCAN_API_KEY"), Redacted.make(""))
    const key = Redacted.value(setting).trim()
    const services: Array<Service> = []
    if (chosen !== "sourcify" && key !== "") {
      const url = yield* urlOf("etherscan-url", options.etherscanUrl, etherscanUrl, chain)
      services.push(etherscan(url, chain.id, Redacted.make(key)))
    } else if (chosen === "etherscan" || (chosen === undefined && Option.isSome(options.etherscanUrl))) {
      return yield* new CliError({ message: "ETHERSCAN_API_KEY is not set." })
    } else if (chosen === undefined) yield* Console.error("Etherscan is left out, since ETHERSCAN_API_KEY is not set.")
    if (chosen !== "etherscan")
      services.push(sourcify(yield* urlOf("sourcify-url", options.sourcifyUrl, sourcifyUrl, chain), chain.id))
    return services
  })

/** A transparent proxy creates its ProxyAdmin, with the owner that it was given. */
const withAdmin = ({ name, record }: Subject) =>
  Effect.gen(function* () {
    const address = record.proxy && !record.origin ? yield* Deployments.adminOf(record.address) : undefined
    if (address === undefined) return [{ name, record }]
    const admin = { ...record, address, arguments: [record.arguments[1]], transaction: undefined, proxy: undefined }
    return [
      { name, record },
      { name: `${name} admin`, record: admin }
    ]
  })

const subjectsOf = ({ directory, only }: VerifyOptions, chain: Chain) =>
  Effect.gen(function* () {
    yield* requireFolder(directory)
    const { records } = yield* Deployments.read(directory, chain.id)
    const missing = only.find((name) => records.get(name)?.kind !== "contract")
    if (missing !== undefined)
      return yield* new CliError({ message: `There is no contract ${JSON.stringify(missing)} on ${chain.label}.` })
    const isWanted = (name: string, { implementationOf = name, origin }: Deploy.ContractRecord) =>
      only.length > 0 ? only.includes(name) || only.includes(implementationOf) : origin !== "existing"
    const subjects = [...records].flatMap(([name, record]) =>
      record.kind === "contract" && isWanted(name, record) ? { name, record } : []
    )
    if (subjects.length === 0)
      return yield* new CliError({ message: `${directory} has no contracts on ${chain.label}.` })
    // Other tools record a proxy under two names.
    const distinct = new Map(subjects.map((subject) => [subject.record.address, subject]))
    return (yield* Effect.forEach(distinct.values(), withAdmin)).flat()
  })

/** Waits for one outcome, prints it, and tells whether it was good. */
const settle = <E, R>(
  { json, timeout }: VerifyOptions,
  about: { readonly service: string; readonly name: string; readonly address: Address },
  work: (onWait: OnWait) => Effect.Effect<Outcome, Refusal | E, R>
): Effect.Effect<boolean, E, R> =>
  Effect.gen(function* () {
    let awaited = "no answer"
    const onTimeout = () =>
      new Refusal({ scope: "Later", message: `no result after ${timeout} s (${awaited}). Run the command again later` })
    const { problem, status } = yield* work((reason) => (awaited = reason)).pipe(
      Effect.timeoutFail({ duration: 1000 * timeout, onTimeout }),
      Effect.map((status) => ({ status: status as string, problem: undefined })),
      Effect.catchAll((error) =>
        error instanceof Refusal ? Effect.succeed({ status: "failed", problem: error.message }) : Effect.fail(error)
      )
    )
    const line = `${status.padEnd(16)}  ${about.service.padEnd(9)}  ${about.name}  ${shown(about.address)}  ${problem ?? ""}`
    yield* Console.log(json ? toJson({ event: "verification", ...about, status, problem }) : printable(line).trimEnd())
    return problem === undefined
  })

const verifyAll = (options: VerifyOptions) =>
  Effect.gen(function* () {
    const chain = yield* describeChain
    const services = yield* servicesOf(options, chain)
    const subjects = yield* subjectsOf(options, chain)
    const paths = options.buildInfo.length > 0 ? options.buildInfo : [undefined]
    const builds = [
      ...(yield* Effect.forEach(paths, Deployments.readBuilds)).flat(),
      ...(subjects.some(({ record }) => record.proxy && !record.origin) ? yield* Deployments.proxyBuilds : [])
    ]
    const proxies = yield* Effect.forEach(subjects, ({ name, record: { address } }) =>
      Effect.map(Deployments.implementationOf(address), (implementation) =>
        implementation ? { name, address, implementation } : []
      )
    )

    const publish = ({ isVerified, name: service, verify }: Service, { name, record }: Subject) =>
      settle(options, { service, name, address: record.address }, (onWait) =>
        Effect.gen(function* () {
          if (yield* isVerified(record.address, onWait)) return "already verified"
          const submission = yield* submissionOf(record, builds, options)
          if (typeof submission === "string") return yield* new Refusal({ scope: "ThisContract", message: submission })
          return yield* verify(submission, onWait)
        })
      )
    // A proxy can be linked only to an implementation that is verified.
    const linkAll = ({ link, name: service }: Service) =>
      Effect.forEach(link ? proxies.flat() : [], ({ address, implementation, name }) =>
        settle(options, { service, name, address }, (onWait) => link!(address, implementation, onWait))
      )
    const onService = (service: Service) =>
      Effect.all([
        Effect.forEach(subjects, (subject) => publish(service, subject), { concurrency: 4 }),
        linkAll(service)
      ])

    const failed = (yield* Effect.forEach(services, onService, { concurrency: 2 })).flat(2).filter((isGood) => !isGood)
    if (failed.length > 0) return yield* new CliError({ message: `${count(failed.length, "verification")} failed.` })
  })

export const verify = (options: VerifyOptions) =>
  Effect.flatMap(urlsOf(options), (urls) =>
    verifyAll(options).pipe(Effect.provide([Provider.layerConfig, logToStderr]), onNode(urls))
  )
