import { EnsError } from "../Errors.js"

interface Problem {
  readonly message: string
}

export const invalidInput = ({ message }: Problem): EnsError => new EnsError({ reason: "InvalidInput", message })

export const resolverFailed = (name: string, what: string): EnsError =>
  new EnsError({ reason: "ResolverFailed", message: `The resolver of ${JSON.stringify(name)} ${what}` })

export const malformed =
  (name: string) =>
  ({ message }: Problem): EnsError =>
    resolverFailed(name, `gave a malformed answer: ${message}`)

export const noRegistry = (problem: string): EnsError =>
  new EnsError({
    reason: "NoRegistry",
    message: `${problem}. Use a Provider for Ethereum, or name a registry with Ens.layer.`
  })
