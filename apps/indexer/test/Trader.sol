// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";

contract Token is ERC20("Gold", "GLD") {
    function mint(address to, uint256 value) external {
        _mint(to, value);
    }
}

/// Pays a pool whatever it asks, with tokens that it mints.
contract Trader {
    function addLiquidity(Pool pool) external {
        pool.initialize(2 ** 96);
        pool.mint(address(this), -60000, 60000, 1e24, "");
    }

    function swap(Pool pool, bool zeroForOne, int256 amount) external {
        pool.swap(address(this), zeroForOne, amount, zeroForOne ? 2 ** 90 : 2 ** 100, "");
    }

    function uniswapV3MintCallback(uint256 owed0, uint256 owed1, bytes calldata) external {
        pay(int256(owed0), int256(owed1));
    }

    function uniswapV3SwapCallback(int256 owed0, int256 owed1, bytes calldata) external {
        pay(owed0, owed1);
    }

    function pay(int256 owed0, int256 owed1) private {
        if (owed0 > 0) Pool(msg.sender).token0().mint(msg.sender, uint256(owed0));
        if (owed1 > 0) Pool(msg.sender).token1().mint(msg.sender, uint256(owed1));
    }
}

interface Pool {
    function token0() external view returns (Token);
    function token1() external view returns (Token);
    function initialize(uint160) external;
    function mint(address, int24, int24, uint128, bytes calldata) external;
    function swap(address, bool, int256, uint160, bytes calldata) external;
}
