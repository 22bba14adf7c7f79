export { HttpClient } from "effect/http/HttpClient"
