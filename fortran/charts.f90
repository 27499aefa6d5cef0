!> Run Poisson control charts (Page, 1954), which test `rate` against `ratio` times that rate.
module offtrend_charts
   use, intrinsic :: iso_fortran_env, only: int64, real64
   use offtrend_random, only: draw_poisson
   implicit none(type, external)
   private
   public :: run_chart, simulate_peaks

contains

   !> Return a chart's next value. `memory` is 1 for a CUSUM chart and 0 for a Shewhart chart.
   elemental function advance(previous, cases, rate, ratio, log_ratio, memory) result(next)
      real(real64), intent(in) :: previous, cases, rate, ratio, log_ratio, memory
      real(real64) :: next

      next = max(0.0_real64, memory*previous + (cases*log_ratio - (ratio - 1)*rate))
   end function advance

   !> Compute the value of one area's control chart in each period.
   pure subroutine run_chart(counts, rates, ratio, memory, chart)
      real(real64), intent(in) :: counts(:), rates(:), ratio, memory
      real(real64), intent(out) :: chart(:)
      real(real64) :: height
      integer :: period

      height = 0
      do period = 1, size(counts)
         height = advance(height, counts(period), rates(period), ratio, log(ratio), memory)
         chart(period) = height
      end do
   end subroutine run_chart

   !> Simulate in-control series of one area, and find each one's highest value on any ratio's
   !> chart. With `refit`, each series' rates are first rescaled to its own total, as the data's
   !> were.
   pure subroutine simulate_peaks(rates, ratios, memory, refit, seed, peaks)
      real(real64), intent(in) :: rates(:), ratios(:), memory
      logical, intent(in) :: refit
      integer(int64), intent(in) :: seed
      real(real64), contiguous, intent(out) :: peaks(:)
      real(real64) :: counts(size(peaks)), level(size(peaks)), charts(size(peaks), size(ratios))
      real(real64) :: log_ratio
      integer(int64) :: n_series
      integer :: period, side, series

      n_series = size(peaks)
      level = 1
      if (refit .and. sum(rates) > 0) then
         level = 0
         do period = 1, size(rates)
            call draw_poisson(rates(period), seed, (period - 1)*n_series, counts)
            level = level + counts
         end do
         level = level/sum(rates)
      end if

      charts = 0
      peaks = 0
      do period = 1, size(rates)
         call draw_poisson(rates(period), seed, (period - 1)*n_series, counts)
         do side = 1, size(ratios)
            log_ratio = log(ratios(side))
            do series = 1, size(peaks)
               charts(series, side) = advance(charts(series, side), counts(series), &
                                              level(series)*rates(period), ratios(side), &
                                              log_ratio, memory)
               peaks(series) = max(peaks(series), charts(series, side))
            end do
         end do
      end do
   end subroutine simulate_peaks

end module offtrend_charts
