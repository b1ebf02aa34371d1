"""How a search asks its questions: in batches, of data or of any oracle. See `questions.Judge`."""
