// How nodes word their refusal of a query for logs.
import type { NodeErrorKind } from "@effect-web3/jsonrpc"

export const logRules: ReadonlyArray<readonly [NodeErrorKind, RegExp]> = [
  ["BlockNotFound", /beyond.{0,20}head|(greater|higher) than (the )?(current|latest)|block out of range/],
  [
    "RangeTooLarge",
    /range\b.{0,60}(too (large|wide|big|long)|exceed|limit|not supported|over|max|greater than|larger than)|(exceed|limit|max|up to|narrow|reduce|smaller).{0,60}(range|results|logs|blocks)|(more than|over) [\d,]+k? (results|logs|blocks)|too many (blocks|logs|results|events)|(response|result)\b.{0,30}(exceed|too (large|big)|larger than|greater than)|logs\b.{0,30}exceed|query (timeout exceeded|exceeds|must be smaller)/
  ]
]
