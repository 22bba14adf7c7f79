// How nodes word their refusal of a transaction.
import type { NodeErrorKind } from "@effect-web3/jsonrpc"

// The first that matches wins, so a rule may rely on those above it.
export const transactionRules: ReadonlyArray<readonly [NodeErrorKind, RegExp]> = [
  [
    "ReplacementUnderpriced",
    /replace(ment)?\b.{0,40}(underpriced|too low|not allowed|not enough)|(not|n't) replace|same nonce|nonce.{0,20}in (the )?(mem)?pool|too cheap to replace|too low to replace|insufficient.{0,20} to replace/
  ],
  // The sender's place in the pool is taken by a transaction of another type, or by a delegation.
  ["PoolFull", /already reserved|type\b.{0,10}conflict|authority has (a )?pending|future transaction tries to replace/],
  [
    "AlreadyKnown",
    /already (been )?(known|imported|exists?|in\b|pending|submitted|seen|received|added)|\b(known|existing|duplicated?) (transaction|tx)|(transaction|tx) is known/
  ],
  [
    "NonceTooHigh",
    /nonce\b.{0,30}(too (high|big|large|distant|far)|gap|higher than|in the future)|future nonce|gapped.nonce|gap in (the )?nonce/
  ],
  [
    "NonceTooLow",
    /nonce\b.{0,30}(too (low|small|old)|already (been )?used|lower than|less than|expired|is stale)|(old|stale|low) nonce|(^|: )mined *$/
  ],
  [
    "IntrinsicGasTooLow",
    /intrinsic gas(?! too high)|floor (data )?gas|gas floor|(?<!per )\bgas (limit )?(is )?too low(?!.{0,40}fee)|gas limit.{0,20}(below|less than)|requires at least \d+ gas|insufficient gas(?! price| fee)/
  ],
  [
    "InsufficientFunds",
    /(insufficient|not enough|n't have enough|not have enough|out of|lack of) (\w+ )?(funds?|balance)|exceeds (the )?(\w+ )?(account )?balance|(balance|funds) (is |are )?(too low|not enough|insufficient)|overdra(ft|w)/
  ],
  [
    "PoolFull",
    /(pool|queue)\b.{0,20}(full|overflow|at capacity|limit reached|size constraint)|too many (\w+ )?(transactions|txs)|account limit exceeded|in.flight transaction limit|spammer/
  ],
  [
    "FeeTooLow",
    /under.?priced|(fee|price|tip)\b.{0,50}(too low|below|less than|lower than|under (the )?min)|insufficient (gas price|(gas |priority )?fee)|min(imum)? gas price/
  ],
  [
    "GasLimitExceeded",
    /exceed\w*.{0,30}gas (limit|cap)|gas\b.{0,40}(too high|exceed|reached|(greater|higher|more) than (the )?(block|cap))(?<!(price|fee|per gas).{0,50})|out of gas/
  ],
  [
    "InvalidTransaction",
    /oversized data|(transaction|tx) (size )?(is )?too (large|big)|init ?code size (limit )?exceeded|invalid (sender|chain ?id|transaction v, r, s)|(transaction|tx) type (is )?not supported|unsupported (transaction|tx) type|only replay.protected|fee\b.{0,40}exceeds the configured cap/
  ]
]

/** Nodes on Cosmos, and ganache, give both nonces and leave the comparison to the reader. */
export const wrongNonce = (text: string): NodeErrorKind | undefined => {
  if (!/(invalid|incorrect|correct|wrong) (\w+ )?(nonce|sequence)|(nonce|sequence) mismatch/.test(text))
    return undefined
  const due = /(?:account has nonce of|expected(?: nonce)?):? (\d+)/.exec(text)?.[1]
  const given = /(?:tx has nonce of|got):? (\d+)/.exec(text)?.[1]
  return due && given ? (BigInt(given) < BigInt(due) ? "NonceTooLow" : "NonceTooHigh") : undefined
}

/** geth allows an estimate only the gas that the sender can pay for. Less than any transaction needs is a lack of funds. */
export const cannotPay = (text: string): NodeErrorKind | undefined =>
  Number(/gas required exceeds allowance \((\d+)\)/.exec(text)?.[1]) < 21_000 ? "InsufficientFunds" : undefined
