with sale as (select id, line, channel, region, shipped < date '2024-09-01' as counts,
                     price::decimal(12, 2) * (1 - discount::decimal(3, 2)) as amount from 'sale.csv'),
     block as (select id, line, channel, region, counts, min(amount) as low, max(amount) as high,
                      count(*) over (partition by id, line) = 1 as stays from sale group by id, line, channel, region, counts)
select channel, region, regexp_replace('[' || sum(case when stays then low else 0 end) || ', ' || sum(high) || ']',
                                       '\.?0*([,\]])', '\1', 'g')
from block where counts group by channel, region having bool_or(stays)
