// Logical sessions. On a standalone server a session owns nothing but cursors, so only those are kept.

import type { Task } from '../../storage/platform/task.ts';
import { doc } from '../bson/builder.ts';
import type { Doc } from '../bson/doc.ts';
import { newUuid } from '../catalog/identifiers.ts';
import type { Command, CommandContext } from './contract.ts';
import { sessionIdOf, transactionsRefused } from './generic-arguments.ts';
import { SESSION_TIMEOUT_MINUTES } from './parameters.ts';
import { ok } from './reply.ts';

function sessionsNamed({ fields }: CommandContext, name: string): (string | undefined)[] {
  return (fields.documents(name) ?? fields.missing(name)).map(sessionIdOf);
}

function sessionEnder(name: string): Command {
  return {
    name,
    fields: [],
    access: 'login',
    *run(context): Task<Doc> {
      const { cursors } = context.services;
      const sessions = new Set(sessionsNamed(context, name));
      const endsAll = sessions.size === 0 && name === 'killSessions';
      for (const open of cursors.all()) {
        const isNamed = open.session !== undefined && (endsAll || sessions.has(open.session));
        if (isNamed && open.user === context.client.user) cursors.kill(open);
      }
      return ok();
    },
  };
}

const startSession: Command = {
  name: 'startSession',
  fields: [],
  access: 'login',
  *run({ services }): Task<Doc> {
    return ok({ id: doc({ id: newUuid(services.random) }), timeoutMinutes: SESSION_TIMEOUT_MINUTES });
  },
};

const refreshSessions: Command = {
  name: 'refreshSessions',
  fields: [],
  access: 'login',
  *run(context): Task<Doc> {
    for (const session of sessionsNamed(context, 'refreshSessions'))
      context.services.cursors.refreshSession(session);
    return ok();
  },
};

const killAllSessions: Command = {
  name: 'killAllSessions',
  fields: [],
  access: 'root',
  *run({ fields, services: { cursors } }): Task<Doc> {
    const users = (fields.documents('killAllSessions') ?? []).map(
      (user) => `${user.get('user')}@${user.get('db')}`,
    );
    for (const open of cursors.all()) {
      if (open.session !== undefined && (users.length === 0 || users.includes(open.user ?? '')))
        cursors.kill(open);
    }
    return ok();
  },
};

function transactionEnder(name: string): Command {
  return {
    name,
    fields: 'any',
    access: 'login',
    writes: true,
    run(): Task<Doc> {
      throw transactionsRefused();
    },
  };
}

export const SESSION_COMMANDS: readonly Command[] = [
  startSession,
  refreshSessions,
  killAllSessions,
  ...['endSessions', 'killSessions'].map(sessionEnder),
  ...['commitTransaction', 'abortTransaction'].map(transactionEnder),
];
