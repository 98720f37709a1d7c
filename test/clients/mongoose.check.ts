import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { test } from 'node:test';
import { installFromNpm } from '../../scripts/clients/install.ts';
import { serveWithLogin } from './servers.ts';

const mongoose = createRequire(import.meta.url)(await installFromNpm('mongoose', '9.13.6'));

test('Mongoose models, indexes, population and versioning work', async (t) => {
  const { uri } = await serveWithLogin(t);
  await mongoose.connect(uri);
  try {
    const { Schema } = mongoose;
    const Author = mongoose.model('Author', new Schema({ name: { type: String, unique: true } }));
    const fields = {
      title: String,
      author: { type: Schema.ObjectId, ref: 'Author' },
      tags: [String],
      sold: Number,
    };
    const Book = mongoose.model(
      'Book',
      new Schema(fields, { timestamps: true }).index({ tags: 1, sold: -1 }),
    );
    await Promise.all([Author.init(), Book.init()]);
    await Book.collection.createIndex({ title: 1 });
    assert.deepEqual(await Book.syncIndexes(), ['title_1']);

    const author = await Author.create({ name: 'Ann' });
    await assert.rejects(Author.create({ name: 'Ann' }), { code: 11000 });
    await Book.insertMany(
      [1, 2, 3].map((sold) => ({ title: `Part ${sold}`, author, tags: ['a', 'b'], sold })),
    );
    const best = await Book.findOne({ tags: 'a' }).sort('-sold').populate('author');
    assert.deepEqual([best.title, best.author.name], ['Part 3', 'Ann']);

    const stale = await Book.findById(best.id);
    best.tags.pull('a');
    await best.save();
    stale.tags.set(1, 'c');
    await assert.rejects(stale.save(), { name: 'VersionError' });

    const upsert = { upsert: true, returnDocument: 'after' };
    const added = await Book.findOneAndUpdate({ title: /^Sequel/ }, { $inc: { sold: 4 } }, upsert);
    assert.ok(added.createdAt instanceof Date);
    assert.deepEqual(await Book.aggregate().group({ _id: null, sold: { $sum: '$sold' } }), [
      { _id: null, sold: 10 },
    ]);
    assert.equal((await Book.deleteMany({ tags: 'a' })).deletedCount, 2);
    assert.deepEqual([await Book.countDocuments(), await Book.estimatedDocumentCount()], [2, 2]);
  } finally {
    await mongoose.disconnect();
  }
});
