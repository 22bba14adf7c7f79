CREATE TABLE public.effect_web3_lanes (
    lane text NOT NULL,
    nonces text NOT NULL
);

CREATE TABLE public.effect_web3_outbox (
    seq bigint NOT NULL,
    key text NOT NULL,
    chain bigint NOT NULL,
    request text NOT NULL,
    groupname text,
    route text NOT NULL,
    due bigint,
    owner text,
    tries integer DEFAULT 0 NOT NULL,
    strikes integer DEFAULT 0 NOT NULL,
    waiting text,
    ending text,
    outcome text,
    account text,
    nonce bigint,
    settled bigint,
    unseen integer,
    ordinal bigint
);

CREATE TABLE public.effect_web3_outbox_cursors (
    chain bigint NOT NULL,
    name text NOT NULL,
    ordinal bigint NOT NULL
);

CREATE SEQUENCE public.effect_web3_outbox_seq_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE public.effect_web3_outbox_seq_seq OWNED BY public.effect_web3_outbox.seq;

CREATE TABLE public.effect_web3_sends (
    id text NOT NULL,
    lane text NOT NULL,
    nonce bigint NOT NULL,
    settled bigint,
    entry text NOT NULL
);

CREATE TABLE public.effect_web3_versions (
    component text NOT NULL,
    version integer NOT NULL
);

ALTER TABLE ONLY public.effect_web3_outbox ALTER COLUMN seq SET DEFAULT nextval('public.effect_web3_outbox_seq_seq'::regclass);

INSERT INTO public.effect_web3_lanes VALUES ('31337:0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266', '{"next":2,"free":[]}');

INSERT INTO public.effect_web3_outbox VALUES (1, 'paid', 31337, '{"to":"0x00000000000000000000000000000000000a11ce","value":"1","data":"0x"}', NULL, 'begun', NULL, NULL, 0, 0, NULL, NULL, '{"_tag":"Confirmed","hash":"0x708e48f4fef4bce410092601611d3427bfaca2ff1487c30fa4e2ba45710ccfcc","from":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","blockNumber":"1","fee":"42000161469000"}', '0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266', 0, 1798221542428, NULL, 1);

INSERT INTO public.effect_web3_outbox VALUES (2, 'failed', 31337, '{"to":"0x00000000000000000000000000000000000a11ce","value":"0","data":"0xa9059cbb00000000000000000000000000000000000000000000000000000000000a11ce0000000000000000000000000000000000000000000000000000000000000001","method":"transfer"}', NULL, 'begun', NULL, NULL, 3, 3, NULL, '{"_tag":"Failed","reason":"NoContract","message":"No contract at 0x00000000000000000000000000000000000a11ce. Check the address, the chain and the block.","fee":"0"}', '{"_tag":"Failed","reason":"NoContract","message":"No contract at 0x00000000000000000000000000000000000a11ce. Check the address, the chain and the block.","fee":"0"}', NULL, NULL, 1798221549255, NULL, 2);

INSERT INTO public.effect_web3_outbox VALUES (5, 'queued', 31337, '{"from":"0x70997970c51812dc3a010c7d01b50e0d17dc79c8","to":"0x00000000000000000000000000000000000a11ce","value":"4","data":"0x01","accessList":[{"address":"0x00000000000000000000000000000000000a11ce","storageKeys":[]}],"gasLimit":"50000","feeCap":"100000000000"}', 'g', '0x70997970c51812dc3a010c7d01b50e0d17dc79c8', NULL, NULL, 0, 0, NULL, NULL, NULL, NULL, NULL, NULL, 1, NULL);

INSERT INTO public.effect_web3_outbox VALUES (6, 'cancelled', 31337, '{"to":"0x00000000000000000000000000000000000a11ce","value":"8","data":"0x"}', 'g', 'begun', NULL, NULL, 0, 0, NULL, '{"_tag":"Cancelled","fee":"0"}', '{"_tag":"Cancelled","fee":"0"}', NULL, NULL, 1798221554385, 1, NULL);

INSERT INTO public.effect_web3_outbox VALUES (4, 'open', 31337, '{"to":"0x00000000000000000000000000000000000a11ce","value":"2","data":"0x"}', 'g', 'begun', 1798221554613, 'c665ca3d-b74a-447e-a59c-c8b1fd90150e', 0, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);

INSERT INTO public.effect_web3_outbox VALUES (3, 'dear', 31337, '{"to":"0x00000000000000000000000000000000000a11ce","value":"1267650600228229401496703205376","data":"0x"}', NULL, 'any', 1798221554613, '161284de-27ec-4c17-ac82-d256b343a2aa', 4, 0, '{"reason":"InsufficientFunds","message":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266 lacks 1267650590228229569497187612379 wei"}', NULL, NULL, NULL, NULL, NULL, NULL, NULL);

INSERT INTO public.effect_web3_outbox_cursors VALUES (31337, 'ledger', 1);

INSERT INTO public.effect_web3_outbox_cursors VALUES (31337, '', 2);

INSERT INTO public.effect_web3_sends VALUES ('key:paid', '31337:0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266', 0, 1798221542152, '{"id":"key:paid","attempt":"f311c415-0535-4335-bdc0-e5da01819f8b","chainId":31337,"from":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","nonce":0,"isPinned":false,"ownsNonce":true,"isShared":true,"content":{"to":"0x00000000000000000000000000000000000a11ce","value":"1","data":"0x"},"bumpAfterMillis":48000,"feeCap":"30000000000","since":{"number":"0","hash":"0xaec069b4f5af181837edfc94916868fcbccade687ccffca52924a423f7ac2c9b"},"versions":[{"purpose":"send","fees":{"maxFeePerGas":"3000000000","maxPriorityFeePerGas":"1000007689"},"gasLimit":"21000","signedAt":1798221540828,"hash":"0x708e48f4fef4bce410092601611d3427bfaca2ff1487c30fa4e2ba45710ccfcc","raw":"0x02f86c827a6980843b9ae80984b2d05e008252089400000000000000000000000000000000000a11ce0180c001a0a67dfb31bb6836c46c9870555a5b6799741e082dde167336fc3a0ce5ad784eafa03ed22eb12592267eb97f697162270eeeb4dc54208953dd7bf2a3596d7e5c30d5"}],"outcome":{"result":"Mined","hash":"0x708e48f4fef4bce410092601611d3427bfaca2ff1487c30fa4e2ba45710ccfcc","blockNumber":"1","blockHash":"0x66e1d0e49a9be9e14c78bd7f664b0ea7f6d90b58387089c2b109e1b3e9c3ba90","settledAt":1798221542152}}');

INSERT INTO public.effect_web3_sends VALUES ('key:open', '31337:0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266', 1, NULL, '{"id":"key:open","attempt":"35ba17a4-e9fa-4f78-a696-7a65df379111","chainId":31337,"from":"0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266","nonce":1,"isPinned":false,"ownsNonce":true,"isShared":false,"content":{"to":"0x00000000000000000000000000000000000a11ce","value":"2","data":"0x"},"bumpAfterMillis":48000,"feeCap":"30000076890","since":{"number":"1","hash":"0x66e1d0e49a9be9e14c78bd7f664b0ea7f6d90b58387089c2b109e1b3e9c3ba90"},"versions":[{"purpose":"send","fees":{"maxFeePerGas":"3000007689","maxPriorityFeePerGas":"1000009705"},"gasLimit":"21000","signedAt":1798221553495,"hash":"0x331078fb4b2353f8bb675bcf8a81541008899906aa94daea6b27af6191dc6edf","raw":"0x02f86c827a6901843b9aefe984b2d07c098252089400000000000000000000000000000000000a11ce0280c080a09273dbd8b58acb87ef18e03364af479130042d5e3584002da01cb0428b330685a054beb398bf5ca60b408ad5b035acdef77201fe29c015e3b76261124040638734"}]}');

INSERT INTO public.effect_web3_versions VALUES ('journal', 2);

INSERT INTO public.effect_web3_versions VALUES ('outbox', 1);

SELECT pg_catalog.setval('public.effect_web3_outbox_seq_seq', 6, true);

ALTER TABLE ONLY public.effect_web3_lanes
    ADD CONSTRAINT effect_web3_lanes_pkey PRIMARY KEY (lane);

ALTER TABLE ONLY public.effect_web3_outbox_cursors
    ADD CONSTRAINT effect_web3_outbox_cursors_pkey PRIMARY KEY (chain, name);

ALTER TABLE ONLY public.effect_web3_outbox
    ADD CONSTRAINT effect_web3_outbox_key_key UNIQUE (key);

ALTER TABLE ONLY public.effect_web3_outbox
    ADD CONSTRAINT effect_web3_outbox_pkey PRIMARY KEY (seq);

ALTER TABLE ONLY public.effect_web3_sends
    ADD CONSTRAINT effect_web3_sends_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.effect_web3_versions
    ADD CONSTRAINT effect_web3_versions_pkey PRIMARY KEY (component);

CREATE INDEX effect_web3_outbox_due ON public.effect_web3_outbox USING btree (chain, route, due, seq) WHERE (due IS NOT NULL);

CREATE INDEX effect_web3_outbox_nonce ON public.effect_web3_outbox USING btree (chain, account, nonce) WHERE (nonce IS NOT NULL);

CREATE INDEX effect_web3_outbox_open ON public.effect_web3_outbox USING btree (chain, groupname, seq) WHERE (outcome IS NULL);

CREATE UNIQUE INDEX effect_web3_outbox_ordinal ON public.effect_web3_outbox USING btree (chain, ordinal) WHERE (ordinal IS NOT NULL);

CREATE INDEX effect_web3_outbox_unseen ON public.effect_web3_outbox USING btree (chain, seq) WHERE (unseen IS NOT NULL);

CREATE INDEX effect_web3_sends_nonce ON public.effect_web3_sends USING btree (lane, nonce);

CREATE INDEX effect_web3_sends_settled ON public.effect_web3_sends USING btree (settled) WHERE (settled IS NOT NULL);

CREATE INDEX effect_web3_sends_unsettled ON public.effect_web3_sends USING btree (lane) WHERE (settled IS NULL);
