CREATE TABLE effect_web3_versions (component TEXT PRIMARY KEY, version INTEGER NOT NULL);

CREATE TABLE effect_web3_lanes (lane TEXT PRIMARY KEY, nonces TEXT NOT NULL);

CREATE TABLE effect_web3_sends (
    id TEXT PRIMARY KEY, lane TEXT NOT NULL, nonce BIGINT NOT NULL, settled BIGINT, entry TEXT NOT NULL);

CREATE INDEX effect_web3_sends_nonce ON effect_web3_sends (lane, nonce);

CREATE INDEX effect_web3_sends_unsettled ON effect_web3_sends (lane) WHERE settled IS NULL;

CREATE INDEX effect_web3_sends_settled ON effect_web3_sends (settled) WHERE settled IS NOT NULL;

CREATE VIEW effect_web3_changes (lane, id, oldentry, entry, nonce, settled, oldnonces, nonces) AS
    SELECT NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL WHERE 0;

CREATE TRIGGER effect_web3_change INSTEAD OF INSERT ON effect_web3_changes BEGIN
    SELECT RAISE(ABORT, 'effect_web3_raced')
      WHERE (SELECT entry FROM effect_web3_sends WHERE id = NEW.id) IS NOT NEW.oldentry
      OR NEW.nonces IS NOT NULL AND (SELECT nonces FROM effect_web3_lanes WHERE lane = NEW.lane) IS NOT NEW.oldnonces;
    DELETE FROM effect_web3_sends WHERE id = NEW.id;
    INSERT INTO effect_web3_sends (id, lane, nonce, settled, entry)
      SELECT NEW.id, NEW.lane, NEW.nonce, NEW.settled, NEW.entry WHERE NEW.entry IS NOT NULL;
    INSERT OR REPLACE INTO effect_web3_lanes (lane, nonces) SELECT NEW.lane, NEW.nonces WHERE NEW.nonces IS NOT NULL;
  END;

CREATE TABLE effect_web3_outbox (
        seq INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE, chain BIGINT NOT NULL, request TEXT NOT NULL, groupname TEXT,
        route TEXT NOT NULL, due BIGINT, owner TEXT, tries INTEGER NOT NULL DEFAULT 0, strikes INTEGER NOT NULL DEFAULT 0,
        waiting TEXT, ending TEXT, outcome TEXT, account TEXT, nonce BIGINT, settled BIGINT, unseen INTEGER, ordinal BIGINT);

CREATE INDEX effect_web3_outbox_due ON effect_web3_outbox (chain, route, due, seq) WHERE due IS NOT NULL;

CREATE INDEX effect_web3_outbox_open ON effect_web3_outbox (chain, groupname, seq) WHERE outcome IS NULL;

CREATE INDEX effect_web3_outbox_unseen ON effect_web3_outbox (chain, seq) WHERE unseen IS NOT NULL;

CREATE UNIQUE INDEX effect_web3_outbox_ordinal ON effect_web3_outbox (chain, ordinal) WHERE ordinal IS NOT NULL;

CREATE INDEX effect_web3_outbox_nonce ON effect_web3_outbox (chain, account, nonce) WHERE nonce IS NOT NULL;

CREATE TABLE effect_web3_outbox_cursors (
        chain BIGINT NOT NULL, name TEXT NOT NULL, ordinal BIGINT NOT NULL, PRIMARY KEY (chain, name));

INSERT INTO effect_web3_versions VALUES ('journal',2);

INSERT INTO effect_web3_versions VALUES ('outbox',1);

INSERT INTO effect_web3_lanes VALUES ('31337:0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266','{"next":2,"free":[]}');

INSERT INTO effect_web3_sends VALUES ('key:paid','31337:0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266',0,1798221518260,'{"id":"key:paid","attempt":"7caf4fd4-4c3f-42e1-8d0e-661481e6698e","chainId":31337,"from":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","nonce":0,"isPinned":false,"ownsNonce":true,"isShared":true,"content":{"to":"0x00000000000000000000000000000000000a11ce","value":"1","data":"0x"},"bumpAfterMillis":48000,"feeCap":"30000000000","since":{"number":"0","hash":"0x10d565b9654a83b573abcb7ef5098f825ba4a03338d2b916c30a815d36dba130"},"versions":[{"purpose":"send","fees":{"maxFeePerGas":"3000000000","maxPriorityFeePerGas":"1000015982"},"gasLimit":"21000","signedAt":1798221516933,"hash":"0x50f3b6dd0f7865ac85f75f7d6a16ab0ee423858225069faf7d35699f799b421a","raw":"0x02f86c827a6980843b9b086e84b2d05e008252089400000000000000000000000000000000000a11ce0180c080a00e93dc04ca71a29f124e1058112c6708fcc67e98dbe5bd0bd821ed69ab48e92da06433151831e8999bec962b6d1a29bf55d86797aee514019b343067f433255133"}],"outcome":{"result":"Mined","hash":"0x50f3b6dd0f7865ac85f75f7d6a16ab0ee423858225069faf7d35699f799b421a","blockNumber":"1","blockHash":"0x29421c507f0fc66c6021ae7828dd5ba4b9cc2e3348c0d1131a3499a4dd17bc95","settledAt":1798221518260}}');

INSERT INTO effect_web3_sends VALUES ('key:open','31337:0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266',1,null,'{"id":"key:open","attempt":"1acd42bd-96ad-4180-88c4-8668912ea08c","chainId":31337,"from":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","nonce":1,"isPinned":false,"ownsNonce":true,"isShared":false,"content":{"to":"0x00000000000000000000000000000000000a11ce","value":"2","data":"0x"},"bumpAfterMillis":48000,"feeCap":"30000159820","since":{"number":"1","hash":"0x29421c507f0fc66c6021ae7828dd5ba4b9cc2e3348c0d1131a3499a4dd17bc95"},"versions":[{"purpose":"send","fees":{"maxFeePerGas":"3000015982","maxPriorityFeePerGas":"1000046122"},"gasLimit":"21000","signedAt":1798221533697,"hash":"0xcb309c9b16b3e40b0aa1dc9a460322608d9f4bfad7ab7d60d3fc54b51e20af9b","raw":"0x02f86c827a6901843b9b7e2a84b2d09c6e8252089400000000000000000000000000000000000a11ce0280c001a070b39d38b88a28020fe17ae82ebd7171ee5dadce06e76109559f2a7f25df820fa004b099fec96b4d0d4f0bcbf613548647e5fbfaf1735e24b7007c1f714a4022f8"}]}');

INSERT INTO effect_web3_outbox VALUES (1,'paid',31337,'{"to":"0x00000000000000000000000000000000000a11ce","value":"1","data":"0x"}',null,'begun',null,null,0,0,null,null,'{"_tag":"Confirmed","hash":"0x50f3b6dd0f7865ac85f75f7d6a16ab0ee423858225069faf7d35699f799b421a","from":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","blockNumber":"1","fee":"42000335622000"}','0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266',0,1798221518781,null,1);

INSERT INTO effect_web3_outbox VALUES (2,'failed',31337,'{"to":"0x00000000000000000000000000000000000a11ce","value":"0","data":"0xa9059cbb00000000000000000000000000000000000000000000000000000000000a11ce0000000000000000000000000000000000000000000000000000000000000001","method":"transfer"}',null,'begun',null,null,3,3,null,'{"_tag":"Failed","reason":"NoContract","message":"No contract at 0x00000000000000000000000000000000000a11ce. Check the address, the chain and the block.","fee":"0"}','{"_tag":"Failed","reason":"NoContract","message":"No contract at 0x00000000000000000000000000000000000a11ce. Check the address, the chain and the block.","fee":"0"}',null,null,1798221527951,null,2);

INSERT INTO effect_web3_outbox VALUES (3,'dear',31337,'{"to":"0x00000000000000000000000000000000000a11ce","value":"1267650600228229401496703205376","data":"0x"}',null,'any',1798221537064,'51dc9a16-8e45-4604-982e-0f81bc15eef3',4,0,'{"reason":"InsufficientFunds","message":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266 lacks 1267650590228229569497710071379 wei"}',null,null,null,null,null,null,null);

INSERT INTO effect_web3_outbox VALUES (4,'open',31337,'{"to":"0x00000000000000000000000000000000000a11ce","value":"2","data":"0x"}','g','begun',1798221535322,'c7a067c0-be9b-48b3-9e24-2a0867e1a93a',0,0,null,null,null,null,null,null,null,null);

INSERT INTO effect_web3_outbox VALUES (5,'queued',31337,'{"from":"0x70997970c51812dc3a010c7d01b50e0d17dc79c8","to":"0x00000000000000000000000000000000000a11ce","value":"4","data":"0x01","accessList":[{"address":"0x00000000000000000000000000000000000a11ce","storageKeys":[]}],"gasLimit":"50000","feeCap":"100000000000"}','g','0x70997970c51812dc3a010c7d01b50e0d17dc79c8',null,null,0,0,null,null,null,null,null,null,null,null);

INSERT INTO effect_web3_outbox VALUES (6,'cancelled',31337,'{"to":"0x00000000000000000000000000000000000a11ce","value":"8","data":"0x"}','g','begun',null,null,0,0,null,'{"_tag":"Cancelled","fee":"0"}','{"_tag":"Cancelled","fee":"0"}',null,null,1798221534766,1,null);

INSERT INTO effect_web3_outbox_cursors VALUES (31337,'',2);

INSERT INTO effect_web3_outbox_cursors VALUES (31337,'ledger',1);
