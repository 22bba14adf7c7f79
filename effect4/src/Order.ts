export { Array as array, mapInput, String as string } from "effect/Order"
