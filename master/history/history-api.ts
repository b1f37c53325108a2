import type { Reply, Request } from '../../common/http/route.js';
import type { Caller } from '../../common/security/security.js';
import type {
  ApplicationDetail,
  DriverInfo,
  MasterInfo,
} from '../../proto/gen/hearth/v1/cluster.js';
import type {
  HistoryPage,
  HistoryQuery,
  UsageQuery,
  UsageReport,
} from '../../proto/gen/hearth/v1/history.js';

/** An application or a driver: one of the two is present. */
export interface KnownWork {
  /** The user to hold the caller's rights against. */
  owner: string;
  application?: ApplicationDetail;
  driver?: DriverInfo;
}

/** What gateways can ask of the history. Answers cover only the work that the caller may read. */
export interface HistoryApi {
  readonly directory: string;
  query(query: HistoryQuery, caller: Caller): Promise<HistoryPage>;
  usage(query: UsageQuery, caller: Caller): Promise<UsageReport>;
  /** A redirect for the log page of a standby, unless a proxy chooses the master. */
  leaderPage(own: MasterInfo, request: Request): Promise<Reply | undefined>;
}
