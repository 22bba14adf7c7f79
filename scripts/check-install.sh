#!/usr/bin/env bash
# Installs the umbrella outside the checkout, from a tarball and from git, and runs the quickstart on each. Then
# test/install tries bundles, other runtimes, pnpm and the separate packages, from the same tarballs.
# It needs a build and the programs that .ci/run puts in .cache, and takes the git install from the last commit.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
cloning=
trap '[ -z "$cloning" ] || kill -- "-$cloning" 2> /dev/null; rm -rf "$scratch"' EXIT
pinned() { echo "$1@$(node -p "require('$root/package.json').devDependencies['$1']")"; }

check() {
  mkdir "$scratch/$1" && cd "$scratch/$1"
  echo '{ "type": "module", "private": true }' > package.json
  npm install --prefer-offline --no-audit --no-fund --loglevel=error "$2" \
    "$(pinned effect)" "$(pinned typescript)" "$(pinned @types/node)" "$(pinned @foundry-rs/anvil)"
  npm ls --all > /dev/null
  [ "$(find node_modules -path '*node_modules/effect/package.json' | wc -l)" = 1 ] || { echo "Two copies of effect"; exit 1; }

  cp -r "$root/apps/quickstart/solidity" . && mkdir src && cp "$root/apps/quickstart/src/main.ts" src
  npx effect-web3 bind solidity/Gold.json --out src/contracts
  # Declarations of inferred types fail to compile when the library has a type that its users cannot name.
  cat > src/inferred.ts <<'TS'
import { Account, Contract, Erc20, Eth, Journal, once, Provider, submit } from "effect-web3"
export const token = Contract.make(Erc20.abi, "0x00")
export const effects = [once(token.write.transfer("0x00", 1n), "key"), submit(), Eth.getBlockByNumber(1n, true)] as const
export const layers = [Provider.layerConfig, Account.layerConfig, Journal.layerFile("journal")] as const
export const events = token.allEvents()
TS
  # The same where the module of the type is not imported.
  cat > src/unimported.ts <<'TS'
import { Eth, send, withParam } from "effect-web3"
export const effects = [withParam(send(), { value: 1n }), Eth.getBalance("0x00").pipe((balance) => [balance])] as const
TS
  options=(--strict --skipLibCheck --declaration --target es2023 --types node --rootDir src src/*.ts)
  npx tsc "${options[@]}" --module esnext --moduleResolution bundler --noEmit
  npx tsc "${options[@]}" --module nodenext --outDir out
  env -u ETH_RPC_URL node out/main.js | tee output
  grep -q "Caught ERC20InsufficientBalance" output
  for entry in devnet sql ipfs infura polkadot burrow; do node -e "import('effect-web3/$entry')"; done
  echo "The install from $1 works"
}

mkdir "$scratch/packs" "$scratch/packed-from-git"
cd "$root"
umbrella=effect-web3-$(node -p "require('./package.json').version").tgz

# To install a git URL, npm clones it, installs its tools, builds it and packs it. That is slow, so it runs beside the
# rest, in a process group of its own.
set -m
(cd "$scratch/packed-from-git" && npm pack --prefer-offline --loglevel=error "git+file://$root#$(git -C "$root" rev-parse HEAD)") < /dev/null &
cloning=$!
set +m

npm pack --workspaces --include-workspace-root --ignore-scripts --loglevel=error --pack-destination "$scratch/packs" > /dev/null
check tarball "$scratch/packs/$umbrella"

cd "$root"
node tools/install.mjs pnpm
INSTALLS=$scratch npx vitest run --config vitest.install.config.ts

wait "$cloning"
cloning=
if cmp -s "$scratch/packs/$umbrella" "$scratch/packed-from-git/$umbrella"; then
  echo "The install from git works: it is the same tarball"
else
  check git "$scratch/packed-from-git/$umbrella"
fi
