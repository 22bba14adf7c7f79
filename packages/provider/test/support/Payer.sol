// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// Moves ether in each way that a trace must tell apart, and logs as a token does.
contract Payer {
    event Transfer(address indexed from, address indexed to, uint256 value);

    function forward(address payable to) public payable {
        to.transfer(msg.value);
    }

    function forwardAndRevert(address payable to) external payable {
        to.transfer(msg.value);
        revert();
    }

    /// Pays 1 in a call that is reverted, 2 by a self-destruct, and the rest through a delegate call.
    function inEveryWay(address payable to) external payable {
        try this.forwardAndRevert{value: 1}(to) {} catch {}
        new Mortal{value: 2}(to);
        (bool done,) = address(this).delegatecall(abi.encodeCall(this.pay, (to, msg.value - 2)));
        require(done);
        emit Transfer(msg.sender, to, 100);
    }

    function pay(address payable to, uint256 value) external payable {
        to.transfer(value);
    }
}

contract Mortal {
    constructor(address payable heir) payable {
        selfdestruct(heir);
    }
}
