#!/usr/bin/env bash
# Installs the edition for Effect 4 in a new project on Node 22, and compiles and runs the README's example, the apps' jobs
# and the command there. It needs the Node 22 that .ci/run puts in .cache.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
pinned() { echo "$1@$(node -p "require('$root/effect4/package.json').dependencies['$1'] ?? require('$root/package.json').devDependencies['$1']")"; }

tarball=$(cd "$root" && npm run --silent pack:effect4 -- "$scratch" | tail -n 1)
export PATH=$root/.cache/node22/bin:$PATH
[[ $(node --version) = v22.* ]]

cd "$scratch"
echo '{ "type": "module", "private": true }' > package.json
npm install --no-audit --no-fund --engine-strict --loglevel=error "$tarball" \
  $(for name in effect @effect/sql-libsql typescript @types/node @foundry-rs/anvil @uniswap/v3-core; do pinned "$name"; done)
[ "$(find node_modules -path '*node_modules/effect/package.json' | wc -l)" = 1 ] || { echo "Two copies of effect"; exit 1; }

cp -r "$root/effect4/examples" src
awk '/^```ts$/ { inside = 1; next } /^```$/ && inside { exit } inside' "$root/README.md" > src/pay.ts
npx effect-web3 bind "$root/apps/quickstart/solidity/Gold.json" --out src/contracts
if grep -nE '\bas ([A-Za-z{(]|any)' src/*.ts | grep -vE 'as const|^[^ ]* *(//|/\*)'; then echo "An example has a cast"; exit 1; fi
npx tsc --strict --skipLibCheck --declaration --target es2023 --types node --module nodenext --rootDir src --outDir out src/*.ts

says() { node "out/$1.js" | tee output && grep -qF "$2" output; }
says readme "Paid once: 5000000"
says payouts "Alice has 5000 wei"
says deposits "Credited 2000000000000000000 wei, and swept: true"
says indexer "The pool is at tick 13863"
for entry in devnet sql ipfs infura polkadot burrow; do node -e "import('effect-web3/$entry')"; done
echo "The edition for Effect 4 works"
