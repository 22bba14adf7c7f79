// Where an import of Effect leads when the tests run on Effect 4: to `src` from the product, and to `test` from a test.
import { existsSync } from "node:fs"
import { fileURLToPath } from "node:url"

const edition = fileURLToPath(new URL("..", import.meta.url))

/** What to resolve in place of an import, and from where. */
export const redirect = (specifier, importer = "") => {
  if (!/^(effect$|effect\/|@effect\/)/.test(specifier)) return undefined
  if (importer.includes("/node_modules/") || importer.includes(edition)) return undefined
  const isProduct = /\/(packages\/\w+|apps\/cli)\/src\//.test(importer)
  const file = `${specifier === "effect" ? "index" : specifier}.ts`
  const own = (isProduct ? ["src"] : ["test", "src"]).map((folder) => `${edition}${folder}/${file}`).find(existsSync)
  return [own ?? specifier, `${edition}package.json`]
}

/** Node's hook, for the processes that tests start. */
export const resolve = (specifier, context, next) => {
  const [target, from] = redirect(specifier, context.parentURL) ?? []
  return target === undefined ? next(specifier, context) : next(target, { ...context, parentURL: `file://${from}` })
}
