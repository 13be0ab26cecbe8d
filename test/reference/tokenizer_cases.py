"""Token ids from Hugging Face's `tokenizers`.

tokenizer_cases.py > test/fixtures/reference/tokenizers.jsonl   trains small tokenizers and encodes the samples
tokenizer_cases.py TOKENIZER_JSON < TEXTS_JSON                  encodes those texts
"""

import json
import sys

from tokenizers import Regex, Tokenizer, decoders, models, normalizers, pre_tokenizers, processors, trainers

CORPUS = [
    "The ferry left the harbour at dawn, and it's not coming back until 2031.",
    "A quiet film about a loud family: funny, warm and a little too long!",
    "Zoë ordered crème brûlée at the café; the naïve waiter brought jalapeños.",
    "οδοσ οδος 港の船は朝に出る。今天天气很好 😀",
]
SAMPLES = [
    *CORPUS,
    "",
    "ΟΔΟΣ İstanbul STRAßE Ångström",
    "a𠮷b 한국어 ｆｕｌｌ ﬁn",
    "👩‍👩‍👧 🇳🇴 ❤️ 👍🏽ok",
    "  two  spaces\tand a tab\n\nnew lines ",
    "I'LL don't WE'VE 1234567 3.14 $5 a_b",
    "no\u00a0break zero\u200bwidth next\u0085line wide\u3000space",
    "[SEP] <s> </s> <|endoftext|> __proto__ constructor",
    "the " + "o" * 120,
]
QWEN2_SPLIT = (
    r"(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\r\n\p{L}\p{N}]?\p{L}+|\p{N}| ?[^\s\p{L}\p{N}]+[\r\n]*|\s*[\r\n]+|\s+(?!\S)|\s+"
)


def wordpiece() -> Tokenizer:
    tokenizer = Tokenizer(models.WordPiece(unk_token="[UNK]"))
    tokenizer.normalizer = normalizers.BertNormalizer()
    tokenizer.pre_tokenizer = pre_tokenizers.BertPreTokenizer()
    tokenizer.decoder = decoders.WordPiece()
    special = ["[PAD]", "[UNK]", "[CLS]", "[SEP]"]
    trainer = trainers.WordPieceTrainer(vocab_size=160, special_tokens=special, show_progress=False)
    tokenizer.train_from_iterator(CORPUS, trainer)
    tokenizer.post_processor = processors.TemplateProcessing(
        single="[CLS] $A [SEP]", pair="[CLS] $A [SEP] $B:1 [SEP]:1", special_tokens=[("[CLS]", 2), ("[SEP]", 3)]
    )
    # Stored settings, which the trainer must ignore.
    tokenizer.enable_padding(length=32)
    tokenizer.enable_truncation(5)
    return tokenizer


def byte_level(
    special: list[str],
    pre_tokenizer: pre_tokenizers.PreTokenizer,
    post_processor: processors.PostProcessor,
    normalizer: normalizers.Normalizer | None = None,
) -> Tokenizer:
    tokenizer = Tokenizer(models.BPE())
    if normalizer:
        tokenizer.normalizer = normalizer
    tokenizer.pre_tokenizer = pre_tokenizer
    tokenizer.decoder = decoders.ByteLevel()
    alphabet = pre_tokenizers.ByteLevel.alphabet()
    trainer = trainers.BpeTrainer(vocab_size=340, special_tokens=special, initial_alphabet=alphabet, show_progress=False)
    tokenizer.train_from_iterator(CORPUS, trainer)
    tokenizer.post_processor = post_processor
    return tokenizer


def llama(metaspace: bool) -> Tokenizer:
    """SentencePiece-style BPE with byte fallback, in its older and its newer form."""
    tokenizer = Tokenizer(models.BPE(unk_token="<unk>", byte_fallback=True, fuse_unk=True))
    tokenizer.pre_tokenizer = pre_tokenizers.Metaspace()
    special = ["<unk>", "<s>", "</s>", *(f"<0x{byte:02X}>" for byte in range(256))]
    trainer = trainers.BpeTrainer(vocab_size=380, special_tokens=special, show_progress=False)
    tokenizer.train_from_iterator(CORPUS, trainer)
    stored = json.loads(tokenizer.to_str())
    tokenizer = Tokenizer.from_str(json.dumps({**stored, "added_tokens": stored["added_tokens"][:3], "pre_tokenizer": None}))
    if metaspace:
        tokenizer.pre_tokenizer = pre_tokenizers.Metaspace(prepend_scheme="first", split=False)
    else:
        tokenizer.normalizer = normalizers.Sequence([normalizers.Prepend("▁"), normalizers.Replace(" ", "▁")])
    tokenizer.decoder = decoders.Sequence(
        [decoders.Replace("▁", " "), decoders.ByteFallback(), decoders.Fuse(), decoders.Strip(" ", 1, 0)]
    )
    tokenizer.post_processor = processors.TemplateProcessing(
        single="<s> $A", pair="<s> $A <s>:1 $B:1", special_tokens=[("<s>", 1)]
    )
    return tokenizer


def t5() -> Tokenizer:
    """A SentencePiece unigram model. One token spans two words, which Metaspace's split must rule out."""
    letters = sorted(set("".join(CORPUS)) - {" "})
    words = ["▁", "▁the", "▁a", "▁f", "er", "ou", "▁and", "ing", "▁at▁the"]
    scored = [(token, -2 - 0.37 * at) for at, token in enumerate(words + letters)]
    tokenizer = Tokenizer(models.Unigram([("<unk>", 0.0), ("</s>", 0.0), *scored], unk_id=0))
    tokenizer.pre_tokenizer = pre_tokenizers.Metaspace()
    tokenizer.decoder = decoders.Metaspace()
    tokenizer.add_special_tokens(["<unk>", "</s>"])
    tokenizer.post_processor = processors.TemplateProcessing(
        single="$A </s>", pair="$A </s> $B </s>", special_tokens=[("</s>", 1)]
    )
    return tokenizer


def styles() -> dict[str, Tokenizer]:
    plain = pre_tokenizers.ByteLevel(add_prefix_space=False)
    split = pre_tokenizers.Sequence(
        [pre_tokenizers.Split(Regex(QWEN2_SPLIT), "isolated"), pre_tokenizers.ByteLevel(add_prefix_space=False, use_regex=False)]
    )
    opened = processors.TemplateProcessing(single="<s> $A", pair="<s> $A <s>:1 $B:1", special_tokens=[("<s>", 0)])
    return {
        "wordpiece": wordpiece(),
        "gpt2": byte_level(["<|endoftext|>"], plain, processors.ByteLevel()),
        "roberta": byte_level(["<s>", "<pad>", "</s>"], plain, processors.RobertaProcessing(("</s>", 2), ("<s>", 0))),
        "qwen2": byte_level(["<|endoftext|>"], split, processors.ByteLevel(), normalizers.NFC()),
        "llama3": byte_level(["<s>", "</s>"], split, processors.Sequence([processors.ByteLevel(), opened])),
        "llama2": llama(metaspace=False),
        "llama2-metaspace": llama(metaspace=True),
        "t5": t5(),
    }


def encode(stored: str, texts: list[str]) -> dict:
    """Each text whole, and each with the next as a pair cut to 15 and to 40 tokens."""
    tokenizer = Tokenizer.from_str(stored)
    tokenizer.no_padding()
    tokenizer.no_truncation()
    single = [tokenizer.encode(text).ids for text in texts]
    pairs = []
    for max_length in (15, 40):
        tokenizer.enable_truncation(max_length)
        encoded = [tokenizer.encode(*pair) for pair in zip(texts, texts[1:])]
        pairs.append({"maxLength": max_length, "ids": [e.ids for e in encoded], "types": [e.type_ids for e in encoded]})
    return {"tokenizer": stored, "texts": texts, "single": single, "pairs": pairs}


if len(sys.argv) > 1:
    with open(sys.argv[1], encoding="utf-8") as file:
        print(json.dumps(encode(file.read(), json.load(sys.stdin))))
else:
    for name, tokenizer in styles().items():
        print(json.dumps({"name": name, **encode(tokenizer.to_str(), SAMPLES)}, ensure_ascii=False, separators=(",", ":")))
