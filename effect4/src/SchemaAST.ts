export { isArrays as isTupleType, toType as typeAST } from "effect/SchemaAST"
