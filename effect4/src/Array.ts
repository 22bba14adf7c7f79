export {
  chunksOf,
  dedupeAdjacentWith,
  dedupeWith,
  getFailures as getLefts,
  getSomes,
  getSuccesses as getRights,
  groupBy,
  isArrayNonEmpty as isNonEmptyArray,
  isReadonlyArrayNonEmpty as isNonEmptyReadonlyArray,
  makeBy,
  type NonEmptyArray,
  type NonEmptyReadonlyArray,
  range,
  sort,
  sortWith
} from "effect/Array"
