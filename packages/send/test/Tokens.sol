// SPDX-License-Identifier: MIT
pragma solidity ^0.8.0;

/// Three ways in which real tokens depart from the usual one. The creator holds 100.
abstract contract Ledger {
    mapping(address => uint256) public balanceOf;

    event Transfer(address indexed from, address indexed to, uint256 value);

    constructor() {
        balanceOf[msg.sender] = 100;
    }

    function move(address to, uint256 value) internal returns (bool) {
        if (balanceOf[msg.sender] < value) return false;
        balanceOf[msg.sender] -= value;
        balanceOf[to] += value;
        return true;
    }
}

contract ReturnsFalse is Ledger {
    function transfer(address to, uint256 value) external returns (bool moved) {
        moved = move(to, value);
        if (moved) emit Transfer(msg.sender, to, value);
    }
}

contract LogsNothing is Ledger {
    function transfer(address to, uint256 value) external returns (bool) {
        return move(to, value);
    }
}

contract ReturnsNothing is Ledger {
    function transfer(address to, uint256 value) external {
        require(move(to, value));
        emit Transfer(msg.sender, to, value);
    }
}
