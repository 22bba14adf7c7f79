// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

contract Vault {
    bool public closed;

    function close() external {
        closed = true;
    }

    receive() external payable {
        require(!closed, "insufficient funds");
    }

    function whoAmI() external view returns (address) {
        return msg.sender;
    }
}
