!> The forward-backward algorithm for one area of the joint model (docs/joint.md).
!>
!> The hidden state is a level, which never changes; a drift; and a departure, where state 1 is
!> none. Level l and drift g share a lattice, on which their sum is background(l + g - 1).
module offtrend_chain
   use, intrinsic :: iso_fortran_env, only: real64
   implicit none(type, external)
   private
   public :: fill_emissions, smooth_chain

   ! No cell rules a state out altogether, which keeps every sum positive.
   real(real64), parameter :: log_floor = -200

contains

   !> The negative binomial probability that each count lies from `least` to `most`, by background,
   !> departure and period. Each period is scaled to peak at 1; `offset` is the log of those scales.
   pure subroutine fill_emissions(least, most, mean, noise, background, sizes, variances, &
                                  emission, offset)
      real(real64), intent(in) :: least(:), most(:), mean(:), noise(:), sizes(:), variances(:)
      real(real64), contiguous, intent(in) :: background(:)
      real(real64), contiguous, intent(out) :: emission(:, :, :)
      real(real64), intent(out) :: offset
      real(real64), dimension(size(background)) :: factor, cell_mean, term, total
      real(real64), dimension(size(sizes)) :: shapes, constant, ratio
      real(real64) :: cases, log_mean, peak
      integer :: period, state, mirror, extra

      factor = exp(background)
      ratio = exp(sizes)
      offset = 0
      do period = 1, size(mean)
         if (mean(period) <= 0) then
            emission(:, :, period) = 1
            cycle
         end if
         cases = least(period)
         log_mean = log(mean(period))
         shapes = 1/(noise(period) + variances)
         do state = 1, size(sizes)
            ! A fall and a rise of one size have the same variance.
            mirror = max(1, state - size(sizes)/2)
            if (mirror < state .and. abs(shapes(state) - shapes(mirror)) <= 0) then
               constant(state) = constant(mirror)
            else
               constant(state) = ln_gamma(cases + shapes(state)) - ln_gamma(shapes(state)) &
                                 + shapes(state)*log(shapes(state))
            end if
            cell_mean = mean(period)*ratio(state)*factor
            emission(:, state, period) = constant(state) &
                                         + cases*(log_mean + sizes(state) + background) &
                                         - (cases + shapes(state))*log(shapes(state) + cell_mean)
            if (most(period) > cases) then
               term = 1
               total = 1
               do extra = 1, nint(most(period) - cases)
                  term = term*(cases + extra - 1 + shapes(state))/(cases + extra) &
                         *cell_mean/(shapes(state) + cell_mean)
                  term = min(term, 1.0e250_real64)
                  total = total + term
               end do
               emission(:, state, period) = emission(:, state, period) + log(total)
            end if
         end do
         peak = maxval(emission(:, :, period))
         emission(:, :, period) = exp(max(emission(:, :, period) - peak, log_floor))
         offset = offset + peak - ln_gamma(cases + 1)
      end do
   end subroutine fill_emissions

   !> Stirling's series. The intrinsic writes to a global variable, over which threads would fight.
   elemental function ln_gamma(argument) result(total)
      real(real64), intent(in) :: argument
      real(real64) :: total, x, shifted, square
      real(real64), parameter :: half_log_two_pi = 0.91893853320467274_real64

      x = argument
      shifted = 1
      do while (x < 12)
         shifted = shifted*x
         x = x + 1
      end do
      square = 1/x**2
      total = 1.0_real64/1680 - square/1188
      total = 1.0_real64/12 - square*(1.0_real64/360 - square*(1.0_real64/1260 - square*total))
      total = total/x + (x - 0.5_real64)*log(x) - x + half_log_two_pi
      if (argument < 12) total = total - log(shifted)
   end function ln_gamma

   !> The log evidence and, if `backward`, posterior summaries.
   !>
   !> A departure is kept with probability `keep`, and then moves by wander(to, from). Otherwise,
   !> and whenever there is none, the next state is drawn from `redraw`. The drift moves by
   !> drift_moves(to, from). `redrawn` is the probability of reaching a state by a fresh draw.
   pure subroutine smooth_chain(emission, background, level_prior, drift_start, drift_moves, &
                                wander, redraw, keep, backward, log_evidence, level_posterior, &
                                drift_mean, background_mean, occupied, redrawn)
      real(real64), contiguous, intent(in) :: emission(:, :, :), background(:)
      real(real64), intent(in) :: level_prior(:), drift_start(:), drift_moves(:, :)
      real(real64), intent(in) :: wander(:, :), redraw(:, :), keep(:)
      logical, intent(in) :: backward
      real(real64), intent(out) :: log_evidence, level_posterior(:)
      real(real64), intent(inout) :: drift_mean(:), background_mean(:)
      real(real64), intent(inout) :: occupied(:, :), redrawn(:, :)
      ! Level and drift are one index here, level fastest, so that the loops are long.
      real(real64) :: forward(size(level_prior)*size(drift_start), size(wander, 1), size(keep))
      real(real64) :: free(size(forward, 1), size(keep)), rescale(size(level_prior), size(keep))
      real(real64), dimension(size(forward, 1), size(wander, 1)) :: now, next
      real(real64), dimension(size(forward, 1)) :: mass, fresh, factor, drift_value
      real(real64), dimension(size(forward, 1), 1 - size(drift_start):size(drift_start) - 1) :: &
         onward, backwards
      real(real64) :: log_level(size(level_prior))
      integer :: n_levels, n_drifts, n_states, period, state, other, drift, first, last, reach

      n_levels = size(level_prior)
      n_drifts = size(drift_start)
      n_states = size(wander, 1)
      call spread_diagonals(drift_moves, n_levels, onward, backwards, reach)
      now = 0
      do drift = 1, n_drifts
         first = (drift - 1)*n_levels + 1
         last = drift*n_levels
         now(first:last, 1) = drift_start(drift)
         if (backward) factor(first:last) = exp(background(drift:drift + n_levels - 1))
         drift_value(first:last) = background(drift) - background(1 + n_drifts/2)
      end do

      ! Each level is scaled apart, since one that starts badly may end as the best.
      log_level = log(level_prior)
      do period = 1, size(keep)
         if (period > 1) call move_drift(forward(:, :, period - 1), onward(:, -reach:reach), &
                                         n_levels, now)
         fresh = now(:, 1)
         do state = 2, n_states
            fresh = fresh + (1 - keep(period))*now(:, state)
         end do
         free(:, period) = fresh
         do state = 1, n_states
            next(:, state) = redraw(state, period)*fresh
            do other = 2, n_states
               if (wander(state, other) > 0) then
                  next(:, state) = next(:, state) + keep(period)*wander(state, other)*now(:, other)
               end if
            end do
         end do
         call observe(emission(:, :, period), n_levels, next)

         mass = 0
         do state = 1, n_states
            mass = mass + next(:, state)
         end do
         rescale(:, period) = 0
         do first = 1, size(mass), n_levels
            rescale(:, period) = rescale(:, period) + mass(first:first + n_levels - 1)
         end do
         log_level = log_level + log(rescale(:, period))
         rescale(:, period) = 1/rescale(:, period)
         call for_each_drift(rescale(:, period), mass)
         do state = 1, n_states
            forward(:, state, period) = next(:, state)*mass
         end do
      end do
      level_posterior = exp(log_level - maxval(log_level))
      log_evidence = maxval(log_level) + log(sum(level_posterior))
      level_posterior = level_posterior/sum(level_posterior)
      if (.not. backward) return

      do state = 1, n_states
         call for_each_drift(level_posterior, now(:, state))
      end do
      do period = size(keep), 1, -1
         mass = 0
         do state = 1, n_states
            mass = mass + forward(:, state, period)*now(:, state)
            occupied(state, period) = dot(forward(:, state, period), now(:, state))
         end do
         drift_mean(period) = dot(mass, drift_value)
         background_mean(period) = dot(mass, factor)

         call observe(emission(:, :, period), n_levels, now)
         call for_each_drift(rescale(:, period), mass)
         fresh = 0
         do state = 1, n_states
            now(:, state) = now(:, state)*mass
            redrawn(state, period) = redraw(state, period)*dot(free(:, period), now(:, state))
            fresh = fresh + redraw(state, period)*now(:, state)
         end do
         next(:, 1) = fresh
         do other = 2, n_states
            next(:, other) = (1 - keep(period))*fresh
            do state = 2, n_states
               if (wander(state, other) > 0) then
                  next(:, other) = next(:, other) + keep(period)*wander(state, other)*now(:, state)
               end if
            end do
         end do
         call move_drift(next, backwards(:, -reach:reach), n_levels, now)
      end do
   end subroutine smooth_chain

   !> The diagonals of moves(to, from) and of its transpose, repeated for each level. Only those
   !> within `reach` of the main one are not zero.
   pure subroutine spread_diagonals(moves, n_levels, onward, backwards, reach)
      real(real64), intent(in) :: moves(:, :)
      integer, intent(in) :: n_levels
      real(real64), dimension(n_levels, size(moves, 1), 1 - size(moves, 1):size(moves, 1) - 1), &
         intent(out) :: onward, backwards
      integer, intent(out) :: reach
      integer :: to, from

      reach = 0
      do to = 1, size(moves, 1)
         do from = 1, size(moves, 1)
            onward(:, to, from - to) = moves(to, from)
            backwards(:, to, from - to) = moves(from, to)
            if (moves(to, from) > 0) reach = max(reach, abs(to - from))
         end do
      end do
   end subroutine spread_diagonals

   pure subroutine move_drift(before, diagonals, n_levels, after)
      real(real64), contiguous, intent(in) :: before(:, :), diagonals(:, :)
      integer, intent(in) :: n_levels
      real(real64), contiguous, intent(out) :: after(:, :)
      integer :: state, diagonal, main, shift, point

      main = 1 + size(diagonals, 2)/2
      do state = 1, size(before, 2)
         after(:, state) = diagonals(:, main)*before(:, state)
         do diagonal = 1, size(diagonals, 2)
            shift = (diagonal - main)*n_levels
            if (shift == 0) cycle
            do point = max(1, 1 - shift), min(size(before, 1), size(before, 1) - shift)
               after(point, state) = after(point, state) &
                                     + diagonals(point, diagonal)*before(point + shift, state)
            end do
         end do
      end do
   end subroutine move_drift

   !> Multiply each state's weight by the probability of one period's count.
   pure subroutine observe(emission, n_levels, weights)
      real(real64), contiguous, intent(in) :: emission(:, :)
      integer, intent(in) :: n_levels
      real(real64), intent(inout) :: &
         weights(n_levels, size(emission, 1) - n_levels + 1, size(emission, 2))
      integer :: state, drift

      do state = 1, size(weights, 3)
         do drift = 1, size(weights, 2)
            weights(:, drift, state) = weights(:, drift, state) &
                                       *emission(drift:drift + n_levels - 1, state)
         end do
      end do
   end subroutine observe

   pure subroutine for_each_drift(by_level, repeated)
      real(real64), intent(in) :: by_level(:)
      real(real64), contiguous, intent(out) :: repeated(:)
      integer :: first

      do first = 1, size(repeated), size(by_level)
         repeated(first:first + size(by_level) - 1) = by_level
      end do
   end subroutine for_each_drift

   !> A dot product in four running sums, which the compiler may not introduce by itself.
   pure function dot(left, right) result(total)
      real(real64), contiguous, intent(in) :: left(:), right(:)
      real(real64) :: total, sums(4)
      integer :: first

      sums = 0
      do first = 1, size(left) - 3, 4
         sums = sums + left(first:first + 3)*right(first:first + 3)
      end do
      total = sum(sums) + sum(left(first:)*right(first:))
   end function dot

end module offtrend_chain
