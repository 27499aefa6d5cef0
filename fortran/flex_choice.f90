!> Sample FlexDetect's second stage as OpenBUGS does. docs/methods.md gives the steps.
!>
!> A cell's prior odds of being unusual are exp(-logit(common_share) - area effect - period effect).
!> The effects move with no constraint and are then recentred, with no correction. The chain thus
!> has no stated posterior, and a change to any step changes the method's results.
module offtrend_flex_choice
   use, intrinsic :: iso_fortran_env, only: int64, real64
   use offtrend_random, only: substream, uniform
   use offtrend_slice, only: density_type, slice_update
   implicit none(type, external)
   private
   public :: graph_type, run_chain

   !> A graph of areas or of periods, in compressed sparse rows.
   !>
   !> Node n has the neighbours links(rows(n) + 1:rows(n + 1)), which are numbered from 0. Its
   !> effect is centred within its `component`, which is numbered from 0 too.
   type :: graph_type
      integer(int64), allocatable :: rows(:), links(:), component(:)
   end type graph_type

   !> The density of one effect. `odds` are its cells' prior odds, had the effect been zero.
   type, extends(density_type) :: effect_density
      real(real64), allocatable :: odds(:)
      real(real64) :: n_unusual, centre, precision
   contains
      procedure :: log_density => effect_log_density
   end type effect_density

   !> The density of the common share. `odds` are all the cells', had the share been a half.
   type, extends(density_type) :: share_density
      real(real64), allocatable :: odds(:)
      real(real64) :: n_unusual
   contains
      procedure :: log_density => share_log_density
   end type share_density

   !> The density of the log of an SD, given the `squares` of the differences over a graph's edges.
   type, extends(density_type) :: log_sd_density
      real(real64) :: squares, rank
   contains
      procedure :: log_density => log_sd_log_density
   end type log_sd_density

   ! Odds stop growing at an effect this far below zero, so that no product of them overflows.
   real(real64), parameter :: lowest_effect = -40
   real(real64), parameter :: share_bounds(2) = [0.9_real64, 1 - 1e-12_real64]

contains

   !> Run one chain. `ratios` holds first-stage draws of p(count | own) / p(count | common).
   !>
   !> After `burn_in` iterations, every `thin`th is kept: the common share and the two SDs in
   !> `scalars`, and the effects. `unusual` counts all the later iterations in which each cell is
   !> unusual, in consecutive batches.
   pure subroutine run_chain(ratios, areas, burn_in, thin, seed, unusual, scalars, area_effects, &
                             period_effects)
      real(real64), contiguous, intent(in) :: ratios(:, :, :)
      type(graph_type), intent(in) :: areas
      integer(int64), intent(in) :: burn_in, thin, seed
      real(real64), contiguous, intent(out) :: unusual(:, :, :)
      real(real64), intent(out) :: scalars(:, :), area_effects(:, :), period_effects(:, :)
      real(real64), allocatable :: is_unusual(:, :)
      real(real64) :: by_area(size(ratios, 2)), by_period(size(ratios, 1)), share, sds(2)
      type(graph_type) :: periods
      integer(int64) :: iteration, kept, n_kept, batch, streams(6), step

      allocate (is_unusual(size(by_period), size(by_area)), source=0.0_real64)
      periods = path_graph(size(by_period))
      by_area = 0
      by_period = 0
      share = 0.95_real64
      sds = 0.3_real64
      unusual = 0
      n_kept = thin*size(scalars, 2)
      do iteration = 1, burn_in + n_kept
         streams = substream(substream(seed, iteration), [(step, step=1, 6)])
         call switch_cells(ratios(:, :, 1 + mod(iteration - 1, size(ratios, 3, int64))), &
                           odds_of(by_area), odds_of(by_period)*(1 - share)/share, streams(1), &
                           is_unusual)
         call sweep(areas, sum(is_unusual, 1), odds_of(by_period)*(1 - share)/share, sds(1), &
                    streams(2), by_area)
         call sweep(periods, sum(is_unusual, 2), odds_of(by_area)*(1 - share)/share, sds(2), &
                    streams(3), by_period)
         sds(1) = next_sd(areas, by_area, sds(1), streams(4))
         sds(2) = next_sd(periods, by_period, sds(2), streams(5))
         share = next_share(odds_of(by_area), odds_of(by_period), sum(is_unusual), share, &
                            streams(6))

         kept = iteration - burn_in
         if (kept < 1) cycle
         batch = 1 + (kept - 1)*size(unusual, 3)/n_kept
         unusual(:, :, batch) = unusual(:, :, batch) + is_unusual
         if (mod(kept, thin) /= 0) cycle
         scalars(:, kept/thin) = [share, sds]
         area_effects(:, kept/thin) = by_area
         period_effects(:, kept/thin) = by_period
      end do
   end subroutine run_chain

   !> Propose, with probability a half, to switch each cell, and accept by Metropolis's rule.
   pure subroutine switch_cells(ratios, area_odds, period_odds, seed, is_unusual)
      real(real64), contiguous, intent(in) :: ratios(:, :), area_odds(:), period_odds(:)
      integer(int64), intent(in) :: seed
      real(real64), contiguous, intent(inout) :: is_unusual(:, :)
      real(real64) :: odds, draw
      integer(int64) :: area, period

      do area = 1, size(area_odds)
         do period = 1, size(period_odds)
            odds = ratios(period, area)*area_odds(area)*period_odds(period)
            draw = 2*uniform(seed, period + (area - 1)*size(period_odds))
            if (is_unusual(period, area) > 0) then
               if (draw*max(odds, 1.0_real64) < 1) is_unusual(period, area) = 0
            else if (draw < min(odds, 1.0_real64)) then
               is_unusual(period, area) = 1
            end if
         end do
      end do
   end subroutine switch_cells

   !> Give each effect in turn one slice update, and then subtract the mean of its component.
   !> An island stays at zero.
   pure subroutine sweep(graph, n_unusual, other_odds, sd, seed, effects)
      type(graph_type), intent(in) :: graph
      real(real64), intent(in) :: n_unusual(:), other_odds(:), sd
      integer(int64), intent(in) :: seed
      real(real64), intent(inout) :: effects(:)
      real(real64), dimension(0:size(effects) - 1) :: totals, sizes
      type(effect_density) :: density
      integer(int64) :: node, link, degree

      density%odds = other_odds
      totals = 0
      sizes = 0
      do node = 1, size(effects)
         degree = graph%rows(node + 1) - graph%rows(node)
         if (degree > 0) then
            density%centre = 0
            do link = graph%rows(node) + 1, graph%rows(node + 1)
               density%centre = density%centre + effects(graph%links(link) + 1)/degree
            end do
            density%n_unusual = n_unusual(node)
            density%precision = degree/sd**2
            effects(node) = slice_update(density, effects(node), substream(seed, node))
         end if
         totals(graph%component(node)) = totals(graph%component(node)) + effects(node)
         sizes(graph%component(node)) = sizes(graph%component(node)) + 1
      end do
      effects = effects - totals(graph%component)/sizes(graph%component)
   end subroutine sweep

   !> Return the SD of a graph's effects after one slice update of its log.
   pure function next_sd(graph, effects, sd, seed) result(next)
      type(graph_type), intent(in) :: graph
      real(real64), intent(in) :: effects(:), sd
      integer(int64), intent(in) :: seed
      real(real64) :: next, squares, rank
      integer(int64) :: node, link

      squares = 0
      do node = 1, size(effects)
         do link = graph%rows(node) + 1, graph%rows(node + 1)
            squares = squares + (effects(node) - effects(graph%links(link) + 1))**2/2
         end do
      end do
      rank = real(size(effects) - 1 - maxval(graph%component), real64)
      next = exp(slice_update(log_sd_density(squares, rank), log(sd), seed))
   end function next_sd

   !> Return the common share after one slice update.
   pure function next_share(area_odds, period_odds, n_unusual, share, seed) result(next)
      real(real64), intent(in) :: area_odds(:), period_odds(:), n_unusual, share
      integer(int64), intent(in) :: seed
      real(real64) :: next
      type(share_density) :: density
      integer :: period

      allocate (density%odds(size(area_odds)*size(period_odds)))
      do period = 1, size(period_odds)
         density%odds(1 + (period - 1)*size(area_odds):period*size(area_odds)) = &
            area_odds*period_odds(period)
      end do
      density%n_unusual = n_unusual
      next = slice_update(density, share, seed, share_bounds)
   end function next_share

   pure function effect_log_density(density, at) result(height)
      class(effect_density), intent(in) :: density
      real(real64), intent(in) :: at
      real(real64) :: height

      height = -density%n_unusual*at - log_normaliser(density%odds, odds_of(at)) &
               - density%precision*(at - density%centre)**2/2
   end function effect_log_density

   pure function share_log_density(density, at) result(height)
      class(share_density), intent(in) :: density
      real(real64), intent(in) :: at
      real(real64) :: height

      height = density%n_unusual*log((1 - at)/at) - log_normaliser(density%odds, (1 - at)/at)
   end function share_log_density

   pure function log_sd_log_density(density, at) result(height)
      class(log_sd_density), intent(in) :: density
      real(real64), intent(in) :: at
      real(real64) :: height

      height = (1 - density%rank)*at - (density%squares*exp(-2*at) + exp(2*at))/2
   end function log_sd_log_density

   !> Return the sum of log(1 + factor*odds). Products of many terms spare nearly every logarithm.
   pure function log_normaliser(odds, factor) result(total)
      real(real64), contiguous, intent(in) :: odds(:)
      real(real64), intent(in) :: factor
      real(real64) :: total, running
      integer :: first, whole

      total = 0
      running = 1
      whole = size(odds) - mod(size(odds), 4)
      do first = 1, whole, 4
         running = running*(((1 + factor*odds(first))*(1 + factor*odds(first + 1))) &
                            *((1 + factor*odds(first + 2))*(1 + factor*odds(first + 3))))
         if (running > 1e150_real64) then
            total = total + log(running)
            running = 1
         end if
      end do
      total = total + log(running*product(1 + factor*odds(whole + 1:)))
   end function log_normaliser

   elemental function odds_of(effect) result(odds)
      real(real64), intent(in) :: effect
      real(real64) :: odds

      odds = exp(-max(effect, lowest_effect))
   end function odds_of

   !> Return the graph in which each period's neighbours are the one before and the one after.
   pure function path_graph(n_periods) result(graph)
      integer, intent(in) :: n_periods
      type(graph_type) :: graph
      integer(int64) :: period

      graph = graph_type([0_int64, (2*period - 1, period=1, n_periods - 1), &
                          2_int64*n_periods - 2], &
                         [(period, period - 1, period=1, n_periods - 1)], &
                         [(0_int64, period=1, n_periods)])
   end function path_graph

end module offtrend_flex_choice
