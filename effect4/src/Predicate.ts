export {
  hasProperty,
  isBoolean,
  isNotNullish as isNotNullable,
  isNotUndefined,
  isNullish as isNullable,
  isNumber,
  isObject as isRecord,
  isObjectKeyword as isObject,
  isString,
  isTagged,
  not
} from "effect/Predicate"
